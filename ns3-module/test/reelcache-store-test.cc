// The drop-in policy and its tracer inside NFD. Each Network is a further simulation in one process.

#include "reelcache-test-case.h"
#include "reelcache-test-network.h"

#include "ns3/reelcache-cache-tracer.h"
#include "ns3/reelcache-store-policy.h"

#include <fstream>

namespace ns3::reelcache::test
{

namespace
{

uint64_t
BytesIn(const ::nfd::Cs& store)
{
    uint64_t bytes = 0;
    for (const auto& entry : store)
    {
        bytes += entry.getData().wireEncode().size();
    }
    return bytes;
}

std::string
ReadFile(const std::string& path)
{
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
}

} // namespace

REELCACHE_TEST(LruHasTheHitsOfNfdsOwnOnEveryNode)
{
    auto run = [](bool ours) {
        Network network(BINARY_TREE, 30);
        if (ours)
        {
            CacheHelper("lru").InstallAll();
        }
        network.Count();
        network.AskZipf(3, 300, 3000);
        network.Run(Seconds(1.5));
        network.Store(1).setLimit(10);
        network.Store(3).erase("/p", 5, [](size_t) {});
        network.Run(Seconds(2));
        return network.tallies;
    };
    auto nfd = run(false);
    auto ours = run(true);
    for (size_t node = 0; node < nfd.size(); ++node)
    {
        EXPECT_EQ(ours[node].hits, nfd[node].hits);
        EXPECT_EQ(ours[node].misses, nfd[node].misses);
        EXPECT_TRUE(ours[node].hits > 0 && ours[node].evictions > 100);
    }
}

REELCACHE_TEST(EveryPolicyStaysWithinItsSizeAndInStepWithNfd)
{
    Network network({0, 1, 1}, 10);
    std::mt19937 random(7);
    for (std::string eviction :
         {"lru", "lfu", "perfect-lfu", "fifo", "random", "slru", "arc", "s3-fifo", "sieve", "gdsf"})
    {
        for (std::string admission :
             {"always", "probability", "second-hit", "lcd", "probcache", "betweenness", "edge"})
        {
            // Each policy takes over what the last one left.
            CacheHelper(eviction + "+" + admission, "4")
                .Install(NodeContainer(network.nodes.Get(0), network.nodes.Get(2)));
            CacheHelper(eviction + "+" + admission, "5kB")
                .Install(NodeContainer(network.nodes.Get(1), network.nodes.Get(3)));
            for (int step = 0; step < 40; ++step)
            {
                Name name = Name("/p").appendNumber(random() % 12);
                auto& store = network.Store(random() % 4);
                if (unsigned action = random() % 8; action == 0)
                {
                    store.erase(name, 9, [](size_t) {});
                }
                else if (action == 1)
                {
                    store.insert(*MakeData(name, ::ndn::Buffer(random() % 7000)), true);
                }
                else
                {
                    network.Fetch(2 + random() % 2, name, false, action == 2);
                }
                for (uint32_t node = 0; node < 4; ++node)
                {
                    bool within =
                        node % 2 ? BytesIn(network.Store(node)) <= 5000 : network.Store(node).size() <= 4;
                    NS_TEST_ASSERT_MSG_EQ(within && network.IndexMatchesStore(node), true,
                                          eviction << "+" << admission);
                }
            }
        }
    }
}

REELCACHE_TEST(APacketLargerThanTheCacheIsRefusedAndEvictsNothing)
{
    Network network({0}, 10);
    CacheHelper("lru", "2kB").InstallAll();
    network.Fetch(1, "/p/small");
    network.Store(1).insert(*MakeData("/p/large", ::ndn::Buffer(2000)));
    EXPECT_EQ(network.Holders("/p/small"), "xx");
    EXPECT_EQ(network.Holders("/p/large"), "--");
}

REELCACHE_TEST(FreshnessPrefixesAndErasesWorkAsBefore)
{
    Network network({0}, 10);
    CacheHelper("sieve").InstallAll();
    network.Count();
    const Tally& tally = network.tallies[1];
    network.Fetch(1, "/p/a/1");
    network.Fetch(1, "/p/a", true, true);
    EXPECT_EQ(tally.hits, 1u);

    network.Run(Seconds(2));
    network.Fetch(1, "/p/a/1", false, true);
    EXPECT_EQ(tally.misses, 2u);
    network.Fetch(1, "/p/a/1", false, true);
    EXPECT_EQ(tally.hits, 2u);

    network.Store(1).erase("/p/a", 9, [](size_t) {});
    EXPECT_EQ(network.Holders("/p/a/1"), "x-");
    network.Fetch(1, "/p/a/1");
    EXPECT_EQ(tally.misses, 3u);
    EXPECT_EQ(tally.evictions, 0u);
    EXPECT_EQ(network.requesters[1]->answers, 5u);
}

REELCACHE_TEST(ANewVersionTakesOverTheOldOnesCounts)
{
    Network network({0}, 0);
    CacheHelper("lfu", "2").Install(network.nodes.Get(1));
    // A stale packet with other content than the producer's, and two hits.
    network.Store(1).insert(*MakeData("/p/a", ::ndn::Buffer(5)));
    for (const char* name : {"/p/a", "/p/a", "/p/b", "/p/b"})
    {
        network.Fetch(1, name);
    }
    network.Fetch(1, "/p/a", false, true);
    EXPECT_EQ(network.Store(1).size(), 2u);
    network.Fetch(1, "/p/c");
    EXPECT_EQ(network.Holders("/p/a") + network.Holders("/p/b"), "-x--");
    EXPECT_EQ(network.Store(1).begin()->getData().getContent().value_size(), 1000u);
}

REELCACHE_TEST(LfuKeepsWhatLruDrops)
{
    for (auto [policy, expected] : {std::pair{"lru", "--"}, {"lfu", "-x"}})
    {
        Network network({0}, 0);
        CacheHelper(policy, "2").Install(network.nodes.Get(1));
        for (const char* name : {"/p/a", "/p/a", "/p/b", "/p/c"})
        {
            network.Fetch(1, name);
        }
        EXPECT_EQ(network.Holders("/p/a"), expected);
    }
}

REELCACHE_TEST(PathRulesCacheWhereTheirPapersSay)
{
    // A line of seven. The ends and node 2 have no cache, and node 3 is the most central.
    for (auto [policy, afterEachFetch] : std::map<std::string, std::vector<std::string>>{
             {"lcd", {"-x-----", "-x-x---", "-x-xx--", "-x-xxx-"}},
             {"betweenness", {"---x---", "---xx--", "---xxx-"}},
             {"edge", {"-----x-", "-----x-"}}})
    {
        Network network({0, 1, 2, 3, 4, 5}, 0);
        for (uint32_t node : {1, 3, 4, 5})
        {
            CacheHelper(policy, "5").Install(network.nodes.Get(node));
        }
        for (const auto& expected : afterEachFetch)
        {
            network.Fetch(6, "/p/a");
            EXPECT_EQ(network.Holders("/p/a"), expected);
        }
    }
}

REELCACHE_TEST(ProbCacheAdmitsTheSharesOfItsFormula)
{
    Network network({0, 1, 2, 3}, 0);
    const unsigned requests = 2000;
    for (auto [node, size] : {std::pair{1, "2000"}, {2, "4000"}, {3, "8000"}})
    {
        CacheHelper("probcache", size).Install(network.nodes.Get(node));
    }
    for (unsigned i = 0; i < requests; ++i)
    {
        network.Ask(MilliSeconds(i + 1), 4, Name("/p").appendNumber(i));
    }
    network.Run(Seconds(3));
    // The capacity ahead over ten times the node's own, times the share of the path behind.
    for (auto [node, share] : {std::pair{1, 14.0 / 20 / 3}, {2, 12.0 / 40 * 2 / 3}, {3, 8.0 / 80}})
    {
        NS_TEST_EXPECT_MSG_EQ_TOL(double(network.Store(node).size()) / requests, share, 0.025, node);
    }
}

REELCACHE_TEST(TheTracerCountsNeitherJoinsNorManagement)
{
    std::string path = CreateTempDirFilename("trace.txt");
    {
        Network network({0, 1, 1}, 10);
        CacheTracer::Install(network.nodes.Get(1), path, Seconds(1));
        network.Count();
        network.Ask(Seconds(0.1), 2, "/p/a");
        network.Ask(Seconds(0.1), 3, "/p/a");
        network.Ask(Seconds(0.2), 1, "/localhost/nfd/status/general", true, true);
        network.Ask(Seconds(1.1), 1, "/p/a");
        network.Run(Seconds(1.25));
        EXPECT_EQ(network.tallies[1].joins, 1u);
        EXPECT_EQ(network.requesters[1]->answers, 2u);
    }
    EXPECT_EQ(ReadFile(path), "Time\tNode\tType\tPackets\t\n"
                              "1\t1\tCacheHits\t0\n1\t1\tCacheMisses\t1\n"
                              "1.25\t1\tCacheHits\t1\n1.25\t1\tCacheMisses\t0\n");
}

REELCACHE_TEST(OptionsParsedOnceHoldForEverySimulation)
{
    Options options({"--ReelPolicy=fifo", "--ReelCacheSize=3"});
    for (int simulation = 0; simulation < 2; ++simulation)
    {
        Network network({0}, 10);
        network.Fetch(1, "/p/a");
        EXPECT_EQ(network.Store(1).getPolicy()->getName(), "reelcache:fifo");
        EXPECT_EQ(network.Store(1).getLimit(), 3u);
    }
}

} // namespace ns3::reelcache::test
