// What the module mends in ndnSIM, and the ways in which a scenario and the options can meet.

#include "reelcache-test-case.h"
#include "reelcache-test-network.h"

#include "ns3/simulator-impl.h"

namespace ns3::reelcache::test
{

REELCACHE_TEST(HopsAreCountedFromTheCacheThatAnswered)
{
    for (auto [option, expected] : {std::pair{"--ReelPolicy=", "310"},
                                    {"--ReelPolicy=lfu", "310"},
                                    {"--ReelMendHopCount=false", "333"}})
    {
        Options options({option});
        Network network({0, 1, 2, 2}, 10);
        std::string hops;
        for (uint32_t node : {3, 4, 4})
        {
            network.Fetch(node, "/p/a");
            hops += std::to_string(network.requesters[node]->hops);
        }
        EXPECT_EQ(hops, expected);
    }
}

REELCACHE_TEST(TheTimersOfPriorityFifoEndWithIt)
{
    Network network({0}, 10);
    ReplacePolicy(network.Store(1), ::nfd::cs::Policy::create("priority_fifo"), 10);
    network.Fetch(1, "/p/a");
    CacheHelper("lfu").InstallAll();
    // The packet goes stale after a second.
    network.Run(Seconds(2));
    EXPECT_EQ(network.Holders("/p/a"), "xx");
}

REELCACHE_TEST(AStoreOfOnePacketIsNoCacheOnThePath)
{
    for (auto [policy, expected] : {std::pair{"edge", "--x-"}, {"lcd", "-x--"}})
    {
        Network network({0, 1, 2}, 5);
        network.Store(0).setLimit(1);
        network.Store(3).setLimit(1);
        CacheHelper(policy).InstallAll();
        network.Fetch(3, "/p/a");
        network.Fetch(3, "/p/b");
        EXPECT_EQ(network.Holders("/p/a"), expected);
    }
}

REELCACHE_TEST(DataThatComesAgainIsNoHit)
{
    // /p/b has one hit. So LFU drops /p/a for /p/c, unless it has taken /p/a's returns for hits.
    for (bool isUnsolicited : {true, false})
    {
        Network network({0}, 0);
        CacheHelper("lfu", "2").Install(network.nodes.Get(1));
        for (const char* name : {"/p/a", "/p/b", "/p/b"})
        {
            network.Fetch(1, name);
        }
        for (int time = 0; time < 3; ++time)
        {
            network.Run(Seconds(2));
            auto same = std::make_shared<Data>(network.Store(1).begin()->getData());
            isUnsolicited ? network.Store(1).insert(*same, true) : network.Fetch(1, "/p/a", false, true);
        }
        network.Fetch(1, "/p/c");
        EXPECT_EQ(network.Holders("/p/a") + network.Holders("/p/b"), "---x");
    }
}

REELCACHE_TEST(OptionsReachLateStacksAndCanKeepToRouters)
{
    Options options({"--ReelPolicy=fifo", "--ReelNodes=routers,1"});
    NodeContainer early;
    early.Create(1);
    ndn::StackHelper().Install(early);
    Simulator::Stop(Seconds(5));
    Simulator::Run();
    // Its nodes have the ids 1 to 3, and each has an application.
    Network network({0, 1}, 10);
    network.Run(Seconds(1));
    EXPECT_TRUE(StorePolicy::Of(early.Get(0)) && StorePolicy::Of(network.nodes.Get(0)));
    EXPECT_TRUE(!StorePolicy::Of(network.nodes.Get(1)) && !StorePolicy::Of(network.nodes.Get(2)));
}

REELCACHE_TEST(OptionsLeaveTheChoiceOfSimulatorAndSchedulerOpen)
{
    Options options({"--ReelPolicy=lfu", "--SimulatorImplementationType=ns3::RealtimeSimulatorImpl"});
    {
        Network network({0}, 10);
        network.Fetch(1, "/p/a");
        EXPECT_EQ(Simulator::GetImplementation()->GetInstanceTypeId().GetName(),
                  "ns3::RealtimeSimulatorImpl");
        EXPECT_EQ(network.Store(1).getPolicy()->getName(), "reelcache:lfu");
    }
    // The sweeper shows in the events of an idle minute.
    std::vector<uint64_t> counts;
    for (const char* scheduler :
         {"--SchedulerType=ns3::MapScheduler", "--SchedulerType=ns3::reelcache::TimerSweeper"})
    {
        Options more(
            {"--SimulatorImplementationType=ns3::DefaultSimulatorImpl", "--ReelPolicy=lfu", scheduler});
        Network network({0}, 0);
        network.AskZipf(1, 100, 100);
        network.Run(Seconds(10));
        uint64_t before = Simulator::GetEventCount();
        network.Run(Seconds(60));
        counts.push_back(Simulator::GetEventCount() - before);
    }
    EXPECT_TRUE(counts[1] * 2 < counts[0]);
}

} // namespace ns3::reelcache::test
