// The contacts along a curve, on the CPU. contact_query.cpp is compiled once for each instruction set.
#pragma once

#include "contact.hpp"

namespace armtd {

struct ContactQuery {
  const Interval* intervals;
  int interval_count;
  double within, rough;  // see find_contacts
  const double* margins;
  double start_time;
  bool timed;
  void (*emit)(void* sink, double time, int pair, const Contact& contact, const double* gradient);
  void* sink;
  // For a search, which wants many rough contacts: `within` for each pair, in place of that and of `margins`.
  const double* rooms = nullptr;
};

using ContactSearch = void(const Model&, const Curve&, const ContactQuery&);

namespace scalar {
ContactSearch contacts_along;
}
namespace portable {
ContactSearch contacts_along;
}
namespace avx2 {
ContactSearch contacts_along;
}
namespace avx512 {
ContactSearch contacts_along;
}

}  // namespace armtd
