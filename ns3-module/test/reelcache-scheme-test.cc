// Schemes on a network and under applications that the library knows nothing of.

#include "reelcache-test-case.h"
#include "reelcache-test-network.h"

#include "ns3/ndnSIM/helper/ndn-link-control-helper.hpp"
#include "ns3/ndnSIM/helper/ndn-strategy-choice-helper.hpp"
#include "ns3/reelcache-run-meter.h"
#include "ns3/reelcache-scheme-helper.h"

namespace ns3::reelcache::test
{

namespace
{

void
After(Time delay, std::function<void()> action)
{
    Simulator::Schedule(delay, Ptr<EventImpl>(MakeEvent(std::move(action)), false));
}

/// Nodes 1 and 2 are neighbours, and each has a link of its own to the producer, which has no cache.
struct Triangle : Network
{
    Triangle() : Network({0, 0}, 10, {{1, 2}})
    {
        Store(0).setLimit(0);
    }
};

} // namespace

REELCACHE_TEST(ANeighboursCopyIsUsedUnderAnyStrategyAndOnlyForTheChosenPrefixes)
{
    for (std::string strategy : {"best-route", "multicast", "asf"})
    {
        Triangle network;
        ndn::StrategyChoiceHelper::InstallAll("/p", "/localhost/nfd/strategy/" + strategy);
        SchemeHelper("lru+nearest").AddPrefix("/p/chosen").InstallAll();
        auto meter = RunMeter::InstallAll();
        for (const char* name : {"/p/chosen/a", "/p/other/a"})
        {
            network.Fetch(2, name);
            network.Fetch(1, name);
        }
        EXPECT_EQ(Metric(meter->GetResult(), "answered"), 4);
        EXPECT_EQ(Metric(meter->GetResult(), "producer_interests"), 3);
        EXPECT_EQ(Metric(meter->GetResult(), "hit_ratio"), 0.25);
    }
}

REELCACHE_TEST(TheProgramsTranscoderAnswersForALowerVersionOrDeclines)
{
    Network network({0, 1}, 10);
    network.Store(2).setLimit(0);
    std::vector<Name> used;
    auto transcoder = [&](const Interest& interest, const std::vector<std::shared_ptr<const Data>>& sources) {
        used.push_back(sources.at(0)->getName());
        return used.size() == 1 ? MakeData(interest.getName(), ::ndn::Buffer(100)) : nullptr;
    };
    SchemeHelper("lru+transcode")
        .SetPattern("/p/{segment}/{level}", "1Mbps,2Mbps,4Mbps")
        .SetTranscoder(transcoder)
        .Install(network.nodes.Get(1));
    auto meter = RunMeter::InstallAll();
    for (const char* name : {"/p/a/2", "/p/a/0", "/p/a/1", "/p/b/0"})
    {
        network.Fetch(2, name);
    }
    EXPECT_EQ((used == std::vector<Name>{"/p/a/2", "/p/a/2"}), true);
    EXPECT_EQ(network.Unanswered(), 0u);
    EXPECT_EQ(Metric(meter->GetResult(), "producer_interests"), 3);
    EXPECT_EQ(Metric(meter->GetResult(), "hit_ratio"), 0.25);
}

REELCACHE_TEST(StrategyChoiceHelperInstallsTheSteering)
{
    for (auto [parameters, scheme] : {std::pair{"", "lru+nearest"}, {"/v=1/lfu+linkshare", "lfu+linkshare"}})
    {
        Triangle network;
        ndn::StrategyChoiceHelper::InstallAll("/p",
                                              std::string("/localhost/nfd/strategy/reelcache") + parameters);
        auto meter = RunMeter::InstallAll();
        network.Fetch(2, "/p/a");
        network.Fetch(1, "/p/a");
        EXPECT_EQ(Metric(meter->GetResult(), "producer_interests"), 1);
        EXPECT_EQ(network.Store(1).getPolicy()->getName(), std::string("reelcache:") + scheme);
    }
}

REELCACHE_TEST(AnInterestOutlivesItsCopyItsFreshnessAndItsLink)
{
    for (std::string mishap : {"erased", "stale", "failed"})
    {
        Triangle network;
        SchemeHelper("lru+nearest").InstallAll();
        auto meter = RunMeter::InstallAll();
        network.Fetch(2, "/p/a", false, mishap == "stale");
        if (mishap == "stale")
        {
            network.Run(Seconds(2));
        }
        else if (mishap == "failed")
        {
            ndn::LinkControlHelper::FailLink(network.nodes.Get(1), network.nodes.Get(2));
        }
        else
        {
            // While the Interest is on the link.
            After(MicroSeconds(1500), [&] { network.Store(2).erase("/p", 9, [](size_t) {}); });
        }
        network.Fetch(1, "/p/a", false, mishap == "stale");
        NS_TEST_EXPECT_MSG_EQ(network.requesters[1]->answers, 1u, mishap);
        NS_TEST_EXPECT_MSG_EQ(Metric(meter->GetResult(), "fallbacks"), (mishap != "stale"), mishap);
    }
}

REELCACHE_TEST(AnInterestThatIsLostOnASteeredWayFallsBackToTheFib)
{
    Triangle network;
    SchemeHelper("lru+nearest").InstallAll();
    network.Fetch(2, "/p/a");
    // The link fails while the Interest is on it, so no Nack can come.
    After(MicroSeconds(1500),
          [&] { ndn::LinkControlHelper::FailLink(network.nodes.Get(1), network.nodes.Get(2)); });
    network.Fetch(1, "/p/a");
    EXPECT_EQ(network.requesters[1]->answers, 0u);
    network.Run(Seconds(2));
    EXPECT_EQ(network.requesters[1]->answers, 1u);
}

REELCACHE_TEST(TwoRoutersThatChooseEachOtherAreBothAnswered)
{
    Triangle network;
    SchemeHelper("lru+nearest").InstallAll();
    network.Fetch(2, "/p/a");
    // Node 1 is sent to node 2, whose copy then goes. Node 1 gets one, and node 2 is sent there before it
    // goes too.
    auto data = std::make_shared<Data>(network.Store(2).begin()->getData());
    network.Ask(MicroSeconds(1000), 1, "/p/a");
    After(MicroSeconds(1100), [&] {
        network.Store(2).erase("/p", 9, [](size_t) {});
        network.Store(1).insert(*data, true);
    });
    network.Ask(MicroSeconds(1200), 2, "/p/a");
    After(MicroSeconds(1300), [&] { network.Store(1).erase("/p", 9, [](size_t) {}); });
    network.Run(MilliSeconds(20));
    EXPECT_EQ(network.requesters[1]->answers, 1u);
    EXPECT_EQ(network.requesters[2]->answers, 2u);
}

REELCACHE_TEST(UnderEverySchemeEachInterestOnAMeshIsAnsweredAndTheIndexIsNfds)
{
    // Stores this small lose copies while Interests are on their way to them.
    for (std::string scheme :
         {"lru+nearest", "lfu+linkshare", "random+random", "lru+min-cost", "fifo+min-congestion",
          "lcd+end-to-end", "ripple-finder", "srs+linkshare", "lcc-plus", "optimal-routing", "no-cache",
          "usher", "lru+nrr", "hash-routing", "vip", "greedy-replication"})
    {
        Network network(BINARY_TREE, 4, {{1, 2}, {3, 4}, {4, 5}, {5, 6}, {6, 3}});
        SchemeHelper(scheme).Set("fill", "fetch").InstallAll();
        network.AskZipf(3, 40, 400);
        network.Run(Seconds(1));
        size_t pending = 0;
        for (uint32_t node = 0; node < network.nodes.GetN(); ++node)
        {
            const auto& table = ForwarderOf(network.nodes.Get(node))->getPit();
            pending += std::count_if(table.begin(), table.end(), [](const auto& entry) {
                return Name("/p").isPrefixOf(entry.getName());
            });
            NS_TEST_EXPECT_MSG_EQ(network.IndexMatchesStore(node) && network.Store(node).size() <= 4, true,
                                  scheme);
        }
        NS_TEST_EXPECT_MSG_EQ(pending, 0u, scheme);
        NS_TEST_EXPECT_MSG_EQ(network.Unanswered(), 0u, scheme);
    }
}

REELCACHE_TEST(APlannedNameIsFetchedOverTheLinksAndOutlastsAScan)
{
    Network network({0, 1}, 0);
    network.Store(1).setLimit(2);
    SchemeHelper("ripple-finder").Set("fill", "fetch").Set("period", "1s").InstallAll();
    auto meter = RunMeter::InstallAll();
    for (const char* name : {"/p/a", "/p/a", "/p/x", "/p/y"})
    {
        network.Fetch(2, name);
    }
    EXPECT_EQ(network.Holders("/p/a"), "---");
    network.Run(Seconds(1));
    for (const char* name : {"/p/1", "/p/2", "/p/3"})
    {
        network.Fetch(2, name);
    }
    EXPECT_EQ(network.Holders("/p/a"), "-x-");
    // Six names and one fill.
    EXPECT_EQ(Metric(meter->GetResult(), "producer_interests"), 7);
    EXPECT_EQ(Metric(meter->GetResult(), "requests"), 7);
}

} // namespace ns3::reelcache::test
