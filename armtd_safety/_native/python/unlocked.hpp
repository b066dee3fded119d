// Leaves the GIL to other threads for a call that may take only microseconds.
#pragma once

#include <nanobind/nanobind.h>

#include <atomic>
#include <chrono>

namespace armtd::python {

// A thread that finds the GIL taken goes to sleep, and waking it takes longer than a proof. So if another thread has
// just come back from the kernel, this one first spins for a moment: that one is most likely about to go in again.
class Unlocked {
 public:
  Unlocked() : state_(PyEval_SaveThread()) { taken_ = false; }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() {
    if (taken_.exchange(true)) {
      const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
      while ((taken_ || taken_.exchange(true)) && std::chrono::steady_clock::now() < until) continue;
    }
    PyEval_RestoreThread(state_);
  }

 private:
  static inline std::atomic<bool> taken_{false};
  PyThreadState* state_;
};

}  // namespace armtd::python
