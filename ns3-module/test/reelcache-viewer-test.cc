// VideoViewer and VideoServer, installed by AppHelper on networks of each kind.

#include "reelcache-test-case.h"
#include "reelcache-test-network.h"

#include "ns3/ndnSIM/helper/ndn-app-helper.hpp"
#include "ns3/reelcache-video-viewer.h"

#include <fstream>

#if __has_include("ns3/csma-helper.h") && __has_include("ns3/yans-wifi-helper.h")
#include "ns3/csma-helper.h"
#include "ns3/mobility-helper.h"
#include "ns3/mobility-model.h"
#include "ns3/yans-wifi-helper.h"
#define REELCACHE_SHARED_MEDIA
#endif

namespace ns3::reelcache::test
{

namespace
{

struct Watched
{
    std::string figures;
    std::string segments;

    void OnSegment(const Segment& segment)
    {
        segments += std::to_string(segment.item.segment);
    }
};

/// The second node watches five segments of 1 s from the first, under best-route with NFD's own store.
Watched
Watch(const NodeContainer& nodes, const std::map<std::string, std::string>& attributes)
{
    ndn::StackHelper stack;
    stack.SetDefaultRoutes(true);
    stack.Install(nodes);
    ndn::AppHelper server("ns3::reelcache::VideoServer"), viewer("ns3::reelcache::VideoViewer");
    for (auto* app : {&server, &viewer})
    {
        app->SetAttribute("Live", BooleanValue(attributes.count("Live") > 0));
        app->SetAttribute("SegmentCount", StringValue("5"));
        app->SetAttribute("SegmentDuration", StringValue("1s"));
        app->SetAttribute("Bitrates", StringValue("200kbps,400kbps"));
    }
    viewer.SetAttribute("Video", StringValue("3"));
    for (const auto& [name, value] : attributes)
    {
        viewer.SetAttribute(name, StringValue(value));
    }
    server.Install(nodes.Get(0));
    auto app = DynamicCast<VideoViewer>(viewer.Install(nodes.Get(1)).Get(0));
    Watched watched;
    app->TraceConnectWithoutContext("Segments", MakeCallback(&Watched::OnSegment, &watched));
    Simulator::Stop(Seconds(15));
    Simulator::Run();
    watched.figures = app->Finish();
    Simulator::Destroy();
    return watched;
}

/// Two nodes, on a link that takes about a tenth of a second for a segment of the lowest level.
NodeContainer
LinkedPair()
{
    NodeContainer nodes;
    nodes.Create(2);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("2Mbps"));
    link.SetChannelAttribute("Delay", StringValue("10ms"));
    link.Install(nodes);
    return nodes;
}

} // namespace

REELCACHE_TEST(EveryPlayerPlaysAVideoThroughOverAPointToPointLink)
{
    for (const char* player : {"festive", "bola", "bola-u", "bola-e", "dynamic", "robust-mpc", "buffer-based",
                               "throughput", "fixed", "steady", "directed"})
    {
        const Watched watched = Watch(LinkedPair(), {{"Player", player}});
        NS_TEST_EXPECT_MSG_EQ(watched.segments, "01234", player);
        NS_TEST_EXPECT_MSG_EQ(Metric(watched.figures, "rebuffer_ratio"), 0, player);
    }
}

REELCACHE_TEST(AViewerWhoQuitsWastesWhatIsLeftOfItsBuffer)
{
    // All five segments of 25 kB have come long before one and a half are played.
    const Watched watched =
        Watch(LinkedPair(), {{"Player", "fixed"}, {"Levels", "1,0"}, {"WatchTime", "1.5s"}});
    NS_TEST_EXPECT_MSG_EQ_TOL(Metric(watched.figures, "wasted_bytes"), 3.5 * 25000, 1, watched.figures);
}

REELCACHE_TEST(AViewerWhoSeeksBackFetchesAgainAndDoesNotStall)
{
    const Watched watched =
        Watch(LinkedPair(), {{"Player", "fixed"}, {"Seeks", R"([{"at": "2.5s", "to": "1s"}])"}});
    NS_TEST_EXPECT_MSG_EQ(watched.segments, "012341234", "the segments");
    NS_TEST_EXPECT_MSG_EQ(Metric(watched.figures, "seeks"), 1, watched.figures);
    NS_TEST_EXPECT_MSG_EQ(Metric(watched.figures, "rebuffer_ratio"), 0, watched.figures);
}

REELCACHE_TEST(ALiveServerHoldsEachInterestUntilItsSegmentIsProduced)
{
    // Segment 13 is produced at 14 s, and the run ends at 15 s.
    const Watched watched =
        Watch(LinkedPair(), {{"Live", "true"}, {"TargetLatency", "3s"}, {"Player", "throughput"}});
    NS_TEST_EXPECT_MSG_EQ(watched.segments, "012345678910111213", "the segments");
    NS_TEST_EXPECT_MSG_EQ_TOL(Metric(watched.figures, "latency_s"), 3.05, 0.05, watched.figures);
    // All but the first are at 400 kbps, since the wait for a segment does not lower the estimate.
    NS_TEST_EXPECT_MSG_EQ_TOL(Metric(watched.figures, "bitrate_mbps"), (0.2 + 13 * 0.4) / 14, 1e-9,
                              "the bitrate");
}

REELCACHE_TEST(AViewersLinkFollowsItsTraceThroughAnOutage)
{
    // The first segment is 0.2 Mbit and a tenth of a second, and comes after 3 s of nothing.
    const std::string trace = CreateTempDirFilename("trace.txt");
    std::ofstream(trace) << "0 0\n3 0\n60 2\n";
    NodeContainer nodes;
    nodes.Create(2);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("100Mbps"));
    link.Install(nodes);
    const Watched watched = Watch(nodes, {{"Player", "dynamic"}, {"AccessTrace", trace}});
    NS_TEST_EXPECT_MSG_EQ(watched.segments, "01234", "all segments");
    NS_TEST_EXPECT_MSG_EQ_TOL(Metric(watched.figures, "startup_delay_s"), 3.1, 0.02, "the start");
}

#ifdef REELCACHE_SHARED_MEDIA
REELCACHE_TEST(ViewersWhoOverhearEachOtherOnALanGetNoNacksAndDoNotStall)
{
    NodeContainer nodes;
    nodes.Create(4);
    CsmaHelper csma;
    csma.SetChannelAttribute("DataRate", StringValue("10Mbps"));
    csma.SetChannelAttribute("Delay", StringValue("10us"));
    csma.Install(nodes);
    ndn::StackHelper stack;
    stack.SetDefaultRoutes(true);
    stack.Install(nodes);
    ndn::AppHelper("ns3::reelcache::VideoServer").Install(nodes.Get(0));
    ndn::AppHelper viewer("ns3::reelcache::VideoViewer");
    viewer.SetAttribute("Player", StringValue("fixed"));
    viewer.SetAttribute("Levels", StringValue("1,0,0,0"));
    ApplicationContainer viewers;
    for (uint32_t node = 1; node < nodes.GetN(); ++node)
    {
        viewer.SetAttribute("Video", StringValue(std::to_string(node)));
        viewers.Add(viewer.Install(nodes.Get(node)));
    }
    Simulator::Stop(Seconds(7));
    Simulator::Run();
    for (uint32_t index = 0; index < viewers.GetN(); ++index)
    {
        const std::string figures = DynamicCast<VideoViewer>(viewers.Get(index))->Finish();
        const uint64_t nacks = ForwarderOf(nodes.Get(index + 1))->getCounters().nInNacks;
        EXPECT_EQ(nacks, 0);
        // Three segments of 4 Mbit take 1.2 s on the LAN, and their Interests and headers a little more.
        NS_TEST_EXPECT_MSG_LT(Metric(figures, "startup_delay_s"), 2, figures);
        NS_TEST_EXPECT_MSG_EQ(Metric(figures, "rebuffer_ratio"), 0, figures);
    }
    Simulator::Destroy();
}

REELCACHE_TEST(AViewerPlaysAVideoThroughOverCsmaAndWifiWithEitherWindow)
{
    for (std::string medium : {"csma", "wifi"})
    {
        for (const char* transport : {"delay", "loss"})
        {
            NodeContainer nodes;
            nodes.Create(2);
            if (medium == "csma")
            {
                CsmaHelper csma;
                csma.SetChannelAttribute("DataRate", StringValue("10Mbps"));
                csma.Install(nodes);
            }
            else
            {
                YansWifiPhyHelper radio;
                radio.SetErrorRateModel("ns3::NistErrorRateModel");
                radio.SetChannel(YansWifiChannelHelper::Default().Create());
                WifiMacHelper access;
                access.SetType("ns3::AdhocWifiMac");
                WifiHelper().Install(radio, access, nodes);
                MobilityHelper().Install(nodes);
                nodes.Get(1)->GetObject<MobilityModel>()->SetPosition({10, 0, 0});
            }
            const Watched watched =
                Watch(nodes, {{"Player", "fixed"}, {"Levels", "0,1"}, {"Transport", transport}});
            NS_TEST_EXPECT_MSG_EQ(watched.segments, "01234", medium << " " << transport);
            NS_TEST_EXPECT_MSG_EQ_TOL(Metric(watched.figures, "bitrate_mbps"), 0.4, 1e-9, medium);
        }
    }
}
#endif

} // namespace ns3::reelcache::test
