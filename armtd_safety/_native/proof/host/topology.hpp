// How a mesh's triangles hang together: its connected pieces and its closed shells.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "cover_tree.hpp"
#include "fit.hpp"

namespace armtd::scalar {

class Topology {
 public:
  std::vector<Point> vertices;
  std::vector<Triangle> triangles;  // each once
  std::vector<int> shell_of;        // for each triangle, or -1
  std::vector<bool> seeded;         // one triangle of each connected piece
  std::vector<Shell> shells;
  double snap = 0;  // the farthest that welding moved a vertex

  Topology(const std::vector<Point>& given, const std::vector<Triangle>& faces) {
    weld(given, faces);
    find_pieces();
    find_shells();
  }

 private:
  struct Sets {
    std::vector<int> parent;
    explicit Sets(size_t count) : parent(count) { std::iota(parent.begin(), parent.end(), 0); }
    int find(int i) {
      while (parent[i] != i) i = parent[i] = parent[parent[i]];
      return i;
    }
    void join(int a, int b) { parent[find(a)] = find(b); }
  };

  // Numbers keys in order of first appearance.
  class Numbering {
   public:
    using Key = std::array<long long, 3>;
    explicit Numbering(size_t most) : slots_(size_t(4) << int(std::log2(double(most) + 1)), -1) { keys_.reserve(most); }
    int find(const Key& key) const { return slots_[slot_of(key)]; }  // or -1
    int number(const Key& key) {
      int& slot = slots_[slot_of(key)];
      if (slot < 0) slot = int(keys_.size()), keys_.push_back(key);
      return slot;
    }

   private:
    size_t slot_of(const Key& key) const {
      unsigned long long hash = 0;
      for (const long long part : key)
        hash = (hash + (unsigned long long)part) * 0x9e3779b97f4a7c15ULL, hash ^= hash >> 29;
      size_t slot = hash & (slots_.size() - 1);
      const auto differs = [&](const Key& other) {
        return other[0] != key[0] || other[1] != key[1] || other[2] != key[2];
      };
      while (slots_[slot] >= 0 && differs(keys_[slots_[slot]])) slot = (slot + 1) & (slots_.size() - 1);
      return slot;
    }
    std::vector<int> slots_;
    std::vector<Key> keys_;
  };

  static std::vector<int> number_alike(const std::vector<Triangle>& keys) {
    Numbering numbering(keys.size());
    std::vector<int> numbers;
    for (const Triangle& key : keys) numbers.push_back(numbering.number({key[0], key[1], key[2]}));
    return numbers;
  }

  // STL repeats every vertex, and seams differ in their last bits. So a vertex joins an earlier one that lies in any of
  // the eight grid cells nearest to it, as every one within half a cell does. A copy goes where its first went.
  void weld(const std::vector<Point>& given, const std::vector<Triangle>& faces) {
    constexpr double kCell = 2e-6;
    Numbering cells(given.size()), copies(given.size());
    std::vector<int> welded, welded_copies;
    for (const Point& p : given) {
      const size_t copy = copies.number({bits_of(p.x + 0.0), bits_of(p.y + 0.0), bits_of(p.z + 0.0)});
      if (copy < welded_copies.size()) {
        welded.push_back(welded_copies[copy]);
        continue;
      }
      const auto cell = [&](int neighbour) {
        const auto along = [&](double x, int bit) {
          const double own = std::floor(x / kCell);
          return (long long)own + (neighbour & bit ? (x / kCell - own < 0.5 ? -1 : 1) : 0);
        };
        return Numbering::Key{along(p.x, 1), along(p.y, 2), along(p.z, 4)};
      };
      int index = -1;
      for (int neighbour = 0; neighbour < 8 && index < 0; ++neighbour) index = cells.find(cell(neighbour));
      if (index < 0) index = cells.number(cell(0)), vertices.push_back(p);
      snap = std::max(snap, length(p - vertices[index]));
      welded.push_back(index), welded_copies.push_back(index);
    }
    std::vector<Triangle> sorted;
    for (const Triangle& face : faces) {
      sorted.push_back({welded[face[0]], welded[face[1]], welded[face[2]]});
      std::sort(sorted.back().begin(), sorted.back().end());
    }
    const std::vector<int> alike = number_alike(sorted);
    for (size_t i = 0; i < faces.size(); ++i)
      if (size_t(alike[i]) == triangles.size())
        triangles.push_back({welded[faces[i][0]], welded[faces[i][1]], welded[faces[i][2]]});
  }

  void find_pieces() {
    Sets pieces(vertices.size());
    for (const Triangle& t : triangles) pieces.join(t[0], t[1]), pieces.join(t[1], t[2]);
    std::vector<bool> has_seed(vertices.size());
    for (const Triangle& t : triangles) {
      seeded.push_back(!has_seed[pieces.find(t[0])]);
      has_seed[pieces.find(t[0])] = true;
    }
  }

  // A triangle with a free edge bounds nothing. Peeling those off, again and again, leaves just the closed shells.
  void find_shells() {
    std::vector<std::array<int, 3>> ends;
    for (const Triangle& t : triangles)
      for (int i = 0; i < 3; ++i) ends.push_back({std::min(t[i], t[(i + 1) % 3]), std::max(t[i], t[(i + 1) % 3]), 0});
    const std::vector<int> edge_of = number_alike(ends);
    struct Edge {
      int uses = 0, turns = 0, users = 0;
    };  // `users` is the xor of its triangles: with one left, that one
    std::vector<Edge> edges(ends.size());
    std::vector<bool> closed(triangles.size());
    const auto count = [&](int face, int change) {
      closed[face] = change > 0;
      for (int i = 0; i < 3; ++i) {
        Edge& edge = edges[edge_of[3 * face + i]];
        edge.uses += change, edge.users ^= face;
        edge.turns += triangles[face][i] < triangles[face][(i + 1) % 3] ? change : -change;
      }
    };
    const int faces = int(triangles.size());
    for (int face = 0; face < faces; ++face)
      if (const Triangle& t = triangles[face]; t[0] != t[1] && t[1] != t[2] && t[2] != t[0]) count(face, 1);
    std::vector<int> pending = edge_of;
    while (!pending.empty()) {
      const Edge edge = edges[pending.back()];
      pending.pop_back();
      if (edge.uses != 1) continue;
      count(edge.users, -1);
      for (int i = 0; i < 3; ++i) pending.push_back(edge_of[3 * edge.users + i]);
    }

    Sets joined(edges.size());
    for (int face = 0; face < faces; ++face)
      for (int i = 1; i < 3 && closed[face]; ++i) joined.join(edge_of[3 * face], edge_of[3 * face + i]);
    std::vector<int> shell_at(edges.size(), -1);
    shell_of.assign(triangles.size(), -1);
    for (int face = 0; face < faces; ++face) {
      if (!closed[face]) continue;
      int& index = shell_at[joined.find(edge_of[3 * face])];
      if (index < 0)
        index = int(shells.size()), shells.push_back({{kHuge, kHuge, kHuge}, {-kHuge, -kHuge, -kHuge}, true});
      Shell& shell = shells[shell_of[face] = index];
      for (int i = 0; i < 3; ++i) {
        const Point& p = vertices[triangles[face][i]];
        const Edge& edge = edges[edge_of[3 * face + i]];
        shell = {lower_corner(shell.low, p), upper_corner(shell.high, p),
                 shell.oriented && edge.uses == 2 && edge.turns == 0};
      }
    }
  }
};

}  // namespace armtd::scalar
