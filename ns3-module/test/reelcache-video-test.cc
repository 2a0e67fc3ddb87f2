// The video side's trace sources and lists, and its life cycle. tests/ndnsim checks its figures.

#include "reelcache-test-case.h"

#include "ns3/config.h"
#include "ns3/names.h"
#include "ns3/ndnSIM/helper/ndn-link-control-helper.hpp"
#include "ns3/ndnSIM/helper/ndn-strategy-choice-helper.hpp"
#include "ns3/ndnSIM/utils/tracers/ndn-app-delay-tracer.hpp"
#include "ns3/ndnSIM/utils/tracers/ndn-l3-rate-tracer.hpp"
#include "ns3/reelcache-cache-helper.h"
#include "ns3/reelcache-cache-monitor.h"
#include "ns3/reelcache-video-helper.h"

#include <fstream>
#include <sys/wait.h>
#include <unistd.h>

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

/// The rows of one of ndnSIM's traces, split at their tabs, without the header.
std::vector<std::vector<std::string>>
RowsOf(const std::string& path)
{
    std::vector<std::vector<std::string>> rows;
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);)
    {
        std::istringstream cells(line);
        rows.emplace_back();
        for (std::string cell; std::getline(cells, cell, '\t');)
        {
            rows.back().push_back(cell);
        }
    }
    return {rows.begin() + 1, rows.end()};
}

std::string
RunToEnd(Ptr<VideoHost> host)
{
    Simulator::Stop(host->GetDuration());
    Simulator::Run();
    Simulator::Destroy();
    return host->GetResult();
}

} // namespace

REELCACHE_TEST(NdnSimsTracersAndCountersSeeEveryChunk)
{
    const std::string path = CreateTempDirFilename("traced.json"), rates = path + ".rates",
                      delays = path + ".delays";
    std::ofstream(path) << WATCHED_TWICE;
    for (const char* scheme : {"lru", "nfd-lru"})
    {
        VideoHelper(path).SetScheme(scheme).Install();
        // NFD's own commands are over by then.
        Simulator::Stop(Seconds(0.5));
        Simulator::Run();
        const auto& counters = ForwarderOf(Names::Find<Node>("edge"))->getCounters();
        const uint64_t dataBefore = counters.nOutData, hitsBefore = counters.nCsHits;
        ndn::L3RateTracer::Install(Names::Find<Node>("edge"), rates, Seconds(19));
        ndn::AppDelayTracer::InstallAll(delays);
        Simulator::Stop(Seconds(20));
        Simulator::Run();
        EXPECT_EQ(counters.nOutData - dataBefore, 100u);
        EXPECT_EQ(counters.nCsHits - hitsBefore, 50u);
        ndn::L3RateTracer::Destroy();
        ndn::AppDelayTracer::Destroy();
        Simulator::Destroy();

        std::map<std::string, double> totals;
        for (const auto& row : RowsOf(rates))
        {
            totals[row[4]] += row[3] == "all" || row[3].find("netdev") == 0 ? std::stod(row[7]) : 0;
        }
        for (const auto& row : RowsOf(delays))
        {
            totals[row[4] + row[8]] += 1;
        }
        for (auto [kind, count] : {std::pair{"OutData", 100},
                                   {"InData", 50},
                                   {"SatisfiedInterests", 100},
                                   {"FullDelay1", 50},
                                   {"LastDelay2", 50}})
        {
            NS_TEST_EXPECT_MSG_EQ(totals[kind], count, scheme << " " << kind);
        }
    }
}

REELCACHE_TEST(RngSeedChangesTheViewings)
{
    std::string path = CreateTempDirFilename("seeded.json");
    std::ofstream(path) << WATCHED_TWICE;
    std::vector<double> startups;
    for (const char* seed : {"--RngSeed=1", "--RngSeed=2", "--RngSeed=1"})
    {
        Options options({seed});
        auto helper = VideoHelper(path).SetScheme("lru").Set("events=[]").Set("viewers.0.present=true");
        startups.push_back(Metric(RunToEnd(helper.Set("viewers.0.session_gap=5s").Install()), "utility"));
    }
    EXPECT_TRUE(startups[0] != startups[1] && startups[0] == startups[2]);
}

REELCACHE_TEST(RoutesAvoidALinkThatLinkControlHelperHasFailedAndReturnToIt)
{
    std::string path = CreateTempDirFilename("failed.json");
    std::ofstream(path) << WATCHED_TWICE;
    auto host =
        VideoHelper(path)
            .SetScheme("no-cache")
            .Set(
                R"(topology.links=[["edge", "server", "8Mbps", "1ms"], ["edge", "side", "8Mbps", "1ms"], ["side", "server", "8Mbps", "1ms"]])")
            .Install();
    Seen seen;
    Config::ConnectWithoutContext("/NodeList/*/ApplicationList/*/$ns3::reelcache::VideoClient/Segments",
                                  MakeCallback(&Seen::OnSegment, &seen));
    Simulator::Schedule(Seconds(0.5), ndn::LinkControlHelper::FailLinkByName, "edge", "server");
    Simulator::Schedule(Seconds(8), ndn::LinkControlHelper::UpLinkByName, "edge", "server");
    RunToEnd(host);
    EXPECT_EQ(seen.hops, "3322");
}

REELCACHE_TEST(AStrategyOfTheUsersOnTheVideosPrefixEndsTheRun)
{
    const std::string path = CreateTempDirFilename("taken.json"), errors = path + ".errors";
    std::ofstream(path) << WATCHED_TWICE;
    std::cout.flush();
    if (fork() == 0)
    {
        if (std::freopen(errors.c_str(), "w", stderr))
        {
            auto host = VideoHelper(path).SetScheme("lru").Install();
            ndn::StrategyChoiceHelper::InstallAll("/reel", "/localhost/nfd/strategy/multicast");
            RunToEnd(host);
        }
        std::_Exit(0);
    }
    int status = 0;
    wait(&status);
    EXPECT_EQ(WEXITSTATUS(status), 2);
    const std::string message = (std::ostringstream() << std::ifstream(errors).rdbuf()).str();
    EXPECT_TRUE(message.find("strategy/multicast") != std::string::npos &&
                message.find("on /reel") != std::string::npos);
}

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
