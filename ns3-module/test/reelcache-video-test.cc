// The video side's trace sources and lists, and its life cycle. tests/ndnsim checks its figures.

#include "reelcache-test-case.h"

#include "ns3/config.h"
#include "ns3/names.h"
#include "ns3/reelcache-cache-helper.h"
#include "ns3/reelcache-cache-monitor.h"
#include "ns3/reelcache-video-helper.h"

#include <fstream>

namespace ns3::reelcache::test
{

namespace
{

/// One viewer watches a video of two segments, at 1 s and again at 10 s. A segment is 25 chunks
/// and plays for 1 s, but takes 2 s to come from the origin.
constexpr const char* WATCHED_TWICE = R"({
  "format": 1,
  "topology": {"links": [["edge", "server", "800kbps", "1ms"]]},
  "origins": ["server"],
  "caches": [{"nodes": ["edge"], "size": "1MB"}],
  "catalog": {"videos": 1, "segments": 2, "segment_duration": "1s", "bitrates": ["1.6Mbps"]},
  "viewers": [{"nodes": ["edge"], "present": false, "session_gap": "100d"}],
  "events": [{"at": "1s", "do": "join"}, {"at": "1s", "do": "change-video"}, {"at": "10s", "do": "change-video"}],
  "duration": "20s"
})";

struct Seen
{
    std::string hops;
    std::vector<double> stalls;
    unsigned hits = 0;
    unsigned misses = 0;

    void OnSegment(const Segment& segment)
    {
        hops += std::to_string(segment.hops);
    }

    void OnStall(Time length)
    {
        stalls.push_back(length.GetSeconds());
    }

    void OnHit(const Name&)
    {
        ++hits;
    }

    void OnMiss(const Name&)
    {
        ++misses;
    }
};

} // namespace

REELCACHE_TEST(ASecondViewingComesFromTheCacheWithoutAStall)
{
    std::string path = CreateTempDirFilename("twice.json");
    std::ofstream(path) << WATCHED_TWICE;
    // NFD's store lists chunks, and the engine's lists segments.
    for (auto [scheme, listed, packets] : {std::tuple{"lru", 2u, 0u}, {"nfd-lru", 50u, 50u}})
    {
        auto host = VideoHelper(path).SetScheme(scheme).Install();
        auto edge = Names::Find<Node>("edge");
        Seen seen;
        const std::string clients = "/NodeList/*/ApplicationList/*/$ns3::reelcache::VideoClient/";
        Config::ConnectWithoutContext(clients + "Segments", MakeCallback(&Seen::OnSegment, &seen));
        Config::ConnectWithoutContext(clients + "Stalls", MakeCallback(&Seen::OnStall, &seen));
        CacheMonitor::Of(edge)->TraceConnectWithoutContext("Hits", MakeCallback(&Seen::OnHit, &seen));
        CacheMonitor::Of(edge)->TraceConnectWithoutContext("Misses", MakeCallback(&Seen::OnMiss, &seen));
        Simulator::Stop(host->GetDuration() + Seconds(5));
        Simulator::Run();

        EXPECT_EQ(seen.hops, "2211");
        EXPECT_EQ(seen.misses, 50u);
        EXPECT_EQ(seen.hits, 50u);
        EXPECT_EQ(seen.stalls.size(), 1u);
        NS_TEST_EXPECT_MSG_EQ_TOL(seen.stalls.at(0), 1.0, 0.05, scheme);
        EXPECT_EQ(CacheHelper::List(edge).size(), listed);
        const auto& store = ForwarderOf(edge)->getCs();
        auto isVideo = [](const auto& entry) { return !IsManagement(entry.getName()); };
        EXPECT_EQ(std::count_if(store.begin(), store.end(), isVideo), packets);
        Simulator::Destroy();
        EXPECT_TRUE(host->GetResult().find("\"hit_ratio\":0.5") != std::string::npos);
    }
}

REELCACHE_TEST(PacketsLeaveNoTimersBehind)
{
    std::string path = CreateTempDirFilename("idle.json");
    std::ofstream(path) << WATCHED_TWICE;
    // The events of an idle minute, after no packet and after a hundred.
    std::vector<uint64_t> counts;
    for (const char* events : {"events=[]", "warmup=0s"})
    {
        VideoHelper(path).SetScheme("lru").Set(events).Install();
        Simulator::Stop(Seconds(30));
        Simulator::Run();
        uint64_t before = Simulator::GetEventCount();
        Simulator::Stop(Seconds(60));
        Simulator::Run();
        counts.push_back(Simulator::GetEventCount() - before);
        Simulator::Destroy();
    }
    EXPECT_EQ(counts[1], counts[0]);
}

REELCACHE_TEST(ARunCanBeGivenUpInMidTransfer)
{
    std::string path = CreateTempDirFilename("cut.json");
    std::ofstream(path) << WATCHED_TWICE;
    VideoHelper(path).SetScheme("sieve").Install();
    Simulator::Stop(Seconds(4));
    Simulator::Run();
    EXPECT_EQ(CacheHelper::List(Names::Find<Node>("edge")).size(), 1u);
    Simulator::Destroy();
}

} // namespace ns3::reelcache::test
