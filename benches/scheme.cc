// What a scheme costs in a user's own scenario. Without an argument, this measures its memory when no name is
// ever asked for twice. With a scheme's name it makes one run for benches/instructions.rs, and prints the
// packets that were forwarded. Every run has the timer sweeper, whose absence would bury the differences.

#include "ns3-module/test/reelcache-test-network.h"

#include "ns3/reelcache-scheme-helper.h"
#include "ns3/reelcache-timer-sweeper.h"

#include <malloc.h>

namespace
{

using namespace ns3;
using namespace ns3::reelcache;

/// The most memory over the second half of a run, over the most over its first half.
constexpr double MEMORY_TARGET = 1.1;
constexpr unsigned REQUESTS = 10'000;

uint64_t
PacketsOfRun(const std::string& scheme)
{
    TimerSweeper::Install();
    test::Network network(test::BINARY_TREE, 100, {{1, 2}, {3, 4}, {4, 5}, {5, 6}});
    SchemeHelper(scheme).InstallAll();
    network.AskZipf(3, 2000, REQUESTS);
    network.Run(MilliSeconds(REQUESTS + 100));
    uint64_t packets = 0;
    for (auto node = network.nodes.Begin(); node != network.nodes.End(); ++node)
    {
        const auto& counters = ForwarderOf(*node)->getCounters();
        packets += counters.nOutInterests + counters.nOutData + counters.nOutNacks;
    }
    return packets;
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
main(int argc, char* argv[])
{
    if (argc > 1)
    {
        std::cout << PacketsOfRun(argv[1]) << '\n';
        return 0;
    }
    bool met = true;
    for (const char* scheme : {"perfect-lfu+nearest", "ripple-finder", "usher"})
    {
        double growth = MemoryGrowth(scheme);
        std::printf("%-22s peak heap over 60,000 more new names: %.2f times (target %.1f)\n", scheme, growth,
                    MEMORY_TARGET);
        met &= growth <= MEMORY_TARGET;
    }
    return met ? 0 : 1;
}
