// What a scheme costs in a user's own scenario: its CPU time for each packet forwarded, over that of NFD's
// own store, and its memory when no name is ever asked for twice. Both sides have the timer sweeper, whose
// absence would bury the difference.

#include "ns3-module/test/reelcache-test-network.h"

#include "ns3/reelcache-scheme-helper.h"
#include "ns3/reelcache-timer-sweeper.h"

#include <ctime>
#include <malloc.h>

namespace
{

using namespace ns3;
using namespace ns3::reelcache;

constexpr double CPU_TARGET = 1.2;
/// The most memory over the second half of a run, over the most over its first half.
constexpr double MEMORY_TARGET = 1.1;
constexpr int PAIRS = 11;
constexpr unsigned REQUESTS = 10'000;

double
SecondsPerPacket(const std::string& scheme)
{
    TimerSweeper::Install();
    test::Network network(test::BINARY_TREE, 100, {{1, 2}, {3, 4}, {4, 5}, {5, 6}});
    SchemeHelper(scheme).InstallAll();
    network.AskZipf(3, 2000, REQUESTS);
    std::clock_t start = std::clock();
    network.Run(MilliSeconds(REQUESTS + 100));
    double seconds = double(std::clock() - start) / CLOCKS_PER_SEC;
    uint64_t packets = 0;
    for (auto node = network.nodes.Begin(); node != network.nodes.End(); ++node)
    {
        const auto& counters = ForwarderOf(*node)->getCounters();
        packets += counters.nOutInterests + counters.nOutData + counters.nOutNacks;
    }
    return seconds / packets;
}

double
MemoryGrowth(const std::string& scheme)
{
    constexpr unsigned rounds = 120;
    constexpr unsigned names = 1000;
    TimerSweeper::Install();
    test::Network network({0}, 100);
    SchemeHelper(scheme).InstallAll();
    size_t most[2] = {0, 0};
    for (unsigned round = 0; round < rounds; ++round)
    {
        for (unsigned name = 0; name < names; ++name)
        {
            network.Ask(MilliSeconds(name + 1), 1, Name("/p").appendNumber(round * names + name));
        }
        network.Run(MilliSeconds(names + 10));
        const auto heap = mallinfo2();
        most[2 * round / rounds] = std::max(most[2 * round / rounds], heap.uordblks + heap.hblkhd);
    }
    return double(most[1]) / most[0];
}

} // namespace

int
main()
{
    bool met = true;
    for (const char* scheme :
         {"lru+nearest", "lfu+linkshare", "ripple-finder", "lcc-plus", "femtocaching-per-byte", "usher"})
    {
        std::vector<double> ratios;
        for (int pair = 0; pair < PAIRS; ++pair)
        {
            double costs[2];
            for (int turn : {pair % 2, 1 - pair % 2})
            {
                costs[turn] = SecondsPerPacket(turn == 1 ? scheme : "nfd-lru");
            }
            ratios.push_back(costs[1] / costs[0]);
        }
        std::sort(ratios.begin(), ratios.end());
        std::printf(
            "%-22s CPU time a packet over NFD's in %d pairs: median %.2f (target %.1f), from %.2f to %.2f\n",
            scheme, PAIRS, ratios[PAIRS / 2], CPU_TARGET, ratios.front(), ratios.back());
        met &= ratios[PAIRS / 2] <= CPU_TARGET;
    }
    for (const char* scheme : {"perfect-lfu+nearest", "ripple-finder", "usher"})
    {
        double growth = MemoryGrowth(scheme);
        std::printf("%-22s peak heap over 60,000 more new names: %.2f times (target %.1f)\n", scheme, growth,
                    MEMORY_TARGET);
        met &= growth <= MEMORY_TARGET;
    }
    return met ? 0 : 1;
}
