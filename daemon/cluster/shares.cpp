#include "daemon/cluster/shares.hpp"

#include <algorithm>
#include <numeric>

namespace topowatch {

std::vector<int> even_shares(int sources, const std::vector<WorkerLoad>& workers) {
  std::vector<std::size_t> order(workers.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return workers[a].held > workers[b].held; });
  // Dealt like cards, round after round.
  std::vector<int> shares(workers.size());
  while (sources > 0 && !order.empty()) {
    std::erase_if(order, [&](std::size_t i) { return shares[i] >= workers[i].capacity; });
    for (auto i = order.begin(); i != order.end() && sources > 0; ++i, --sources) ++shares[*i];
  }
  return shares;
}

}  // namespace topowatch
