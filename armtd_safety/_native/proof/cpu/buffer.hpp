// A growing array of plain data. std::vector would share its helper functions between instruction sets.
#pragma once

#include <new>

#include "../core/model.hpp"

namespace armtd::ARMTD_BUILD {

template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { ::operator delete(items_, kAlignment); }

  int size() const { return size_; }
  T* data() { return items_; }
  const T* data() const { return items_; }
  T& operator[](int index) { return items_[index]; }
  const T& operator[](int index) const { return items_[index]; }

  // New items hold no value yet.
  void resize(int size) {
    if (size > capacity_) grow(size + size / 2);
    size_ = size;
  }
  T& append() {
    resize(size_ + 1);
    return items_[size_ - 1];
  }

 private:
  static constexpr std::align_val_t kAlignment{64};

  __attribute__((noinline)) void grow(int capacity) {
    T* items = static_cast<T*>(::operator new(sizeof(T) * unsigned(capacity), kAlignment));
    if (size_) __builtin_memcpy(static_cast<void*>(items), items_, sizeof(T) * unsigned(size_));
    ::operator delete(items_, kAlignment);
    items_ = items, capacity_ = capacity;
  }

  T* items_ = nullptr;
  int size_ = 0, capacity_ = 0;
};

// Not inlined, so that callers hold a plain reference rather than look the thread's storage up again and again.
template <class T>
__attribute__((noinline)) T& per_thread() {
  thread_local Buffer<T> storage;
  thread_local struct Owner {
    T* item = new (&storage.append()) T;
    ~Owner() { item->~T(); }
  } owner;
  return *owner.item;
}

}  // namespace armtd::ARMTD_BUILD
