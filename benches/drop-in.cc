// The CPU time of a simulation under our `lru`, over that of the same simulation under NFD's own.
// The two alternate in one process, in runs short enough that other load hits both of a pair alike.

#include "ns3-module/test/reelcache-test-network.h"

#include <ctime>

namespace
{

using namespace ns3;
using namespace ns3::reelcache;

constexpr double TARGET = 1.05;
constexpr int PAIRS = 61;

struct Run
{
    double seconds;
    std::vector<uint64_t> hits;
};

Run
Simulate(bool ours)
{
    test::Network network(test::BINARY_TREE, 300);
    if (ours)
    {
        CacheHelper("lru").InstallAll();
    }
    network.AskZipf(3, 6000, 6000);
    std::clock_t start = std::clock();
    network.Run(Seconds(7));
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
    }
    std::sort(ratios.begin(), ratios.end());
    double median = ratios[PAIRS / 2];
    std::printf("CPU time over NFD's in %d pairs: median %.3f (target %.2f), quartiles %.3f and %.3f\n",
                PAIRS, median, TARGET, ratios[PAIRS / 4], ratios[3 * PAIRS / 4]);
    std::printf("hits on every node: %s\n", sameHits ? "equal" : "DIFFER");
    return median <= TARGET && sameHits ? 0 : 1;
}
