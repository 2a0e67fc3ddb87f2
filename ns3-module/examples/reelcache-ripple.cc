// The 16-router experiment of Li, Oteafy, Fayed and Hassanein, "Quality of Experience from Cache
// Hierarchies". It prints the result as JSON, and has two set-ups:
//
//     --setup=chunks     Segments come in chunks under a congestion window. Its twin is
//     examples/ripple/small.json.
//     --setup=authors    A segment is one Data packet, as in the authors' own simulator, and all of their
//     130,000 s
//                        are run. Its twin is examples/ripple/authors.json. For a point of the paper's Figure
//                        6:
//                        ./waf --run "reelcache-ripple --setup=authors --scheme=nfd-lru --cacheShare=0.1"
//
//     server -- core1 -- core2 -- core3 -- core4       Each of these has one edge router on it, and another
//                                                      behind one more router. Each edge has four viewers.

#include "ns3/core-module.h"
#include "ns3/ndnSIM-module.h"
#include "ns3/network-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/reelcache-module.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iostream>

using namespace ns3;

namespace
{

constexpr uint32_t VIDEOS = 25;
constexpr uint32_t SEGMENTS = 25;
constexpr uint32_t CHUNK_BYTES = 8000;
constexpr double SEGMENT_SECONDS = 4;
constexpr double BITRATES[] = {1e6, 2.5e6, 5e6, 8e6};
constexpr const char* LADDER = "1Mbps,2.5Mbps,5Mbps,8Mbps";
/// With links this many times slower, the largest segment is one chunk.
constexpr uint32_t WHOLE_SEGMENT_SCALE = 500;

double
PacketsOfCatalog(uint32_t scale)
{
    double packets = 0;
    for (double bitrate : BITRATES)
    {
        packets += VIDEOS * SEGMENTS * std::ceil(bitrate * SEGMENT_SECONDS / 8 / CHUNK_BYTES / scale);
    }
    return packets;
}

ns3::ndn::AppHelper
VideoApp(const std::string& type, uint32_t scale)
{
    ns3::ndn::AppHelper app(type);
    app.SetPrefix("/video");
    app.SetAttribute("Videos", UintegerValue(VIDEOS));
    app.SetAttribute("SegmentCount", UintegerValue(SEGMENTS));
    app.SetAttribute("SegmentDuration", TimeValue(Seconds(SEGMENT_SECONDS)));
    app.SetAttribute("Bitrates", StringValue(LADDER));
    app.SetAttribute("ChunkSize", UintegerValue(CHUNK_BYTES));
    app.SetAttribute("Scale", UintegerValue(scale));
    return app;
}

/// Has VideoHelper run the authors' viewers, caches and planning on the network that main has built.
std::string
RunAsTheAuthors(const std::string& scheme, double cacheShare, uint32_t viewers, uint32_t warmup,
                uint32_t duration)
{
    double catalogBytes = 0;
    for (double bitrate : BITRATES)
    {
        catalogBytes += VIDEOS * SEGMENTS * bitrate * SEGMENT_SECONDS / 8;
    }
    // The authors count the server among the routers.
    const auto cacheBytes = static_cast<uint64_t>(cacheShare * catalogBytes / 17);
    // The caches freeze and the first plan is made after 40,000 s of 115,000, and five more plans follow.
    auto after = [&](double seconds) { return std::to_string(seconds * warmup / 115'000) + "s"; };
    reelcache::VideoHelper helper;
    helper.SetScheme(scheme)
        .Set("packets.whole_segments=true")
        .Set(R"(caches=[{"nodes":["*"],"size":")" + std::to_string(cacheBytes) + R"(B"}])")
        .Set("freeze_caches=" + after(40'000))
        .Set("planning.before=lfu")
        .Set("planning.first=" + after(40'000))
        .Set("planning.period=" + after(15'000))
        .Set("planning.forget=true")
        .Set(R"(options={"festive":{"hold":5,"step_up":"current","switch_cost":"flat"},)"
             R"("ripple-finder":{"design":"authors"},"ripple-classic":{"timing":"per-hop","gap":0.04}})")
        .Set("warmup=" + std::to_string(warmup) + "s")
        .Set("duration=" + std::to_string(duration) + "s");
    for (uint32_t viewer = 0; viewer < viewers; ++viewer)
    {
        for (const char* habit : {"timeout=12s", "first_within=20s", "retry_when_busy=true"})
        {
            helper.Set("viewers." + std::to_string(viewer) + "." + habit);
        }
    }
    auto host = helper.Adopt();
    std::for_each(NodeList::Begin(), NodeList::End(), reelcache::DecodeQuickly);
    Simulator::Stop(host->GetDuration());
    Simulator::Run();
    return host->GetResult();
}

/// Runs the scheme on NFD's own forwarding, as in any ndnSIM program.
std::string
RunInChunks(const std::string& scheme, const std::string& fill, const NodeContainer& routers, uint32_t warmup,
            uint32_t duration, const std::function<void()>& installApps)
{
    if (reelcache::Option("ReelWarmup").empty())
    {
        GlobalValue::Bind("ReelWarmup", StringValue(std::to_string(warmup) + "s"));
    }
    // Four plans in the warm-up, from all the requests so far, and nothing else in the caches.
    reelcache::SchemeHelper(scheme)
        .SetPattern("/video/{video}/{segment}/{level}", LADDER)
        .Set("period", std::to_string(std::max(warmup / 4.0, 1.0)) + "s")
        .Set("fill", fill)
        .Set("spare", "none")
        .Set("half_life", "none")
        .Install(routers);
    auto meter = reelcache::RunMeter::InstallAll();
    installApps();
    reelcache::TimerSweeper::Install();
    Simulator::Stop(Seconds(duration));
    Simulator::Run();
    return meter->GetResult();
}

} // namespace

int
main(int argc, char* argv[])
{
    std::string scheme = "ripple-finder";
    std::string setup = "chunks";
    std::string fill = "passing";
    int64_t warmup = -1;
    int64_t duration = -1;
    uint32_t scale = 4;
    double cacheShare = 0.2;
    double zipf = 1.2;
    CommandLine commandLine;
    commandLine.AddValue("setup", "chunks, or authors for whole segments as in the paper", setup);
    commandLine.AddValue("scheme", "Such as ripple-finder, ripple-classic, nfd-lru, lru, lfu or probcache",
                         scheme);
    commandLine.AddValue("fill", "In chunks, how a cache gets its planned segments: passing or fetch", fill);
    commandLine.AddValue("warmup", "The seconds before measuring; by default 1000, or the authors' 115000",
                         warmup);
    commandLine.AddValue("duration", "The seconds in all; by default 1500, or the authors' 130000", duration);
    commandLine.AddValue("scale", "In chunks, how many packets one stands for", scale);
    commandLine.AddValue("cacheShare", "The share of the catalogue that the routers hold together",
                         cacheShare);
    commandLine.AddValue("zipf", "The exponent of the videos' popularity", zipf);
    commandLine.Parse(argc, argv);
    const bool isAuthors = setup == "authors";
    if (!isAuthors && setup != "chunks")
    {
        std::cerr << "error: --setup is " << setup << "; it must be chunks or authors" << std::endl;
        return 2;
    }
    warmup = warmup >= 0 ? warmup : isAuthors ? 115'000 : 1000;
    duration = duration >= 0 ? duration : isAuthors ? 130'000 : 1500;
    scale = isAuthors ? WHOLE_SEGMENT_SCALE : scale;

    NodeContainer server;
    server.Create(1);
    NodeContainer cores;
    cores.Create(8);
    NodeContainer edges;
    edges.Create(8);
    NodeContainer viewers;
    viewers.Create(32);
    NodeContainer routers(cores, edges);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(20'000'000 / scale)));
    link.SetDeviceAttribute("Mtu", UintegerValue(9000));
    link.SetChannelAttribute("Delay", StringValue(isAuthors ? "0s" : "1ms"));
    for (uint32_t spine = 0; spine < 4; ++spine)
    {
        link.Install(cores.Get(spine), spine == 0 ? server.Get(0) : cores.Get(spine - 1));
        link.Install(edges.Get(2 * spine), cores.Get(spine));
        link.Install(cores.Get(4 + spine), cores.Get(spine));
        link.Install(edges.Get(2 * spine + 1), cores.Get(4 + spine));
    }
    for (uint32_t viewer = 0; viewer < viewers.GetN(); ++viewer)
    {
        link.Install(viewers.Get(viewer), edges.Get(viewer / 4));
    }

    ns3::ndn::StackHelper stack;
    stack.setCsSize(std::llround(cacheShare * PacketsOfCatalog(scale) / routers.GetN()));
    stack.Install(routers);
    stack.setCsSize(0);
    stack.Install(NodeContainer(server, viewers));
    ns3::ndn::GlobalRoutingHelper routing;
    routing.InstallAll();
    routing.AddOrigins("/video", server);
    ns3::ndn::GlobalRoutingHelper::CalculateRoutes();

    auto installApps = [&] {
        VideoApp("ns3::reelcache::VideoServer", scale).Install(server);
        auto viewer = VideoApp("ns3::reelcache::VideoViewer", scale);
        viewer.SetAttribute("Player",
                            StringValue("festive:window=5:drop_threshold=0.8:combine_weight=8:buffer=20s"));
        viewer.SetAttribute("Zipf", DoubleValue(zipf));
        viewer.SetAttribute("SessionGap", TimeValue(Seconds(300)));
        viewer.SetAttribute("KeepWatching", DoubleValue(0.98));
        viewer.Install(viewers);
    };
    if (isAuthors)
    {
        installApps();
        std::cout << RunAsTheAuthors(scheme, cacheShare, viewers.GetN(), warmup, duration) << std::endl;
    }
    else
    {
        std::cout << RunInChunks(scheme, fill, routers, warmup, duration, installApps) << std::endl;
    }
    Simulator::Destroy();
}
