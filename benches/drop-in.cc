// The CPU time of a simulation under our `lru`, over that of the same simulation under NFD's own.
// The two alternate in one process, and the median of the pairs' ratios is held against the target.

#include "ns3-module/test/reelcache-test-network.h"

#include <ctime>

namespace
{

using namespace ns3;
using namespace ns3::reelcache;

constexpr double TARGET = 1.05;
constexpr int PAIRS = 9;

struct Run
{
    double seconds;
    std::vector<uint64_t> hits;
};

Run
Simulate(bool ours)
{
    test::Network network(test::BINARY_TREE, 1000);
    if (ours)
    {
        CacheHelper("lru").InstallAll();
    }
    network.AskZipf(3, 20'000, 30'000);
    std::clock_t start = std::clock();
    network.Run(Seconds(31));
    Run run{double(std::clock() - start) / CLOCKS_PER_SEC, {}};
    for (auto node = network.nodes.Begin(); node != network.nodes.End(); ++node)
    {
        run.hits.push_back(ForwarderOf(*node)->getCounters().nCsHits);
    }
    return run;
}

} // namespace

int
main()
{
    std::vector<double> ratios;
    bool sameHits = true;
    for (int pair = 0; pair < PAIRS; ++pair)
    {
        Run runs[2];
        for (int turn : {pair % 2, 1 - pair % 2})
        {
            runs[turn] = Simulate(turn == 1);
        }
        auto& [nfd, ours] = runs;
        ratios.push_back(ours.seconds / nfd.seconds);
        sameHits &= ours.hits == nfd.hits;
        std::printf("NFD %.2f s, reelcache %.2f s, ratio %.3f\n", nfd.seconds, ours.seconds, ratios.back());
    }
    std::sort(ratios.begin(), ratios.end());
    double median = ratios[PAIRS / 2];
    std::printf("median ratio %.3f (target %.2f); hits on every node %s\n", median, TARGET,
                sameHits ? "equal" : "DIFFER");
    return median <= TARGET && sameHits ? 0 : 1;
}
