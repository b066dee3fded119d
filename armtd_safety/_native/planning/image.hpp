// An Assembly's Model as one block of bytes that can be moved to another address space, such as a GPU's.
#pragma once

#include <cstddef>
#include <cstring>
#include <map>
#include <vector>

#include "../proof/host/assembly.hpp"

namespace armtd {

// The Model is at byte 0. Each pointer holds an offset into `bytes`, to which the block's new address must be added.
class Image {
 public:
  std::vector<char> bytes;
  std::vector<size_t> pointers;  // where they are

  explicit Image(const Assembly& assembly) {
    const Model& model = assembly.model();
    append(&model, 1);
    point(offsetof(Model, joints), append(model.joints, model.joint_count));
    point(offsetof(Model, pairs), append(model.pairs, model.pair_count));
    point(offsetof(Model, hops), append(model.hops, assembly.hop_count()));
    point(offsetof(Model, movers), append(model.movers, model.mover_count));
    point(offsetof(Model, blocks), append(model.blocks, assembly.block_count()));
    point(offsetof(Model, live_pairs), append(model.live_pairs, model.live_pair_count));
    const size_t bodies = append(model.bodies, model.body_count);
    point(offsetof(Model, bodies), bodies);

    struct Stored {
      size_t nodes, numbers, shells;
    };
    std::map<const CoverTree*, Stored> stored;  // bodies may share a tree
    for (int i = 0; i < model.body_count; ++i) {
      const CoverTree& tree = assembly.tree_of(i);
      if (!stored.count(&tree)) stored[&tree] = {append(tree.nodes), append(tree.numbers), append(tree.shells)};
      const size_t view = bodies + i * sizeof(Body) + offsetof(Body, tree);
      point(view + offsetof(Tree, nodes), stored[&tree].nodes);
      point(view + offsetof(Tree, numbers), stored[&tree].numbers);
      point(view + offsetof(Tree, shells), stored[&tree].shells);
    }
  }

 private:
  template <class T>
  size_t append(const T* items, size_t count) {
    static_assert(sizeof(size_t) == sizeof(T*) && alignof(T) <= 8);
    const size_t start = bytes.size();
    bytes.resize(start + (count * sizeof(T) + 7) / 8 * 8);
    if (count) std::memcpy(bytes.data() + start, items, count * sizeof(T));
    return start;
  }
  template <class T>
  size_t append(const std::vector<T>& items) {
    return append(items.data(), items.size());
  }

  void point(size_t pointer, size_t target) {
    std::memcpy(bytes.data() + pointer, &target, sizeof target);
    pointers.push_back(pointer);
  }
};

}  // namespace armtd
