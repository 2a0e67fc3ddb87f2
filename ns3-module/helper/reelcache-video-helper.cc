#include "reelcache-video-helper.h"

#include "reelcache-control-strategy.h"
#include "reelcache-quick-decoding.h"
#include "reelcache-scheme-helper.h"
#include "reelcache-timer-sweeper.h"
#include "reelcache-user-network.h"
#include "reelcache-video-policy.h"
#include "reelcache-video-strategy.h"

#include "ns3/names.h"

#include <iomanip>

namespace ns3::reelcache
{

namespace
{

/// Each key of a scenario with the option that sets it.
constexpr std::pair<const char*, const char*> SCENARIO_OPTIONS[] = {{"warmup", "ReelWarmup"},
                                                                    {"planning.period", "ReelPlanPeriod"},
                                                                    {"planning.fill", "ReelFill"},
                                                                    {"planning.spare", "ReelSpare"},
                                                                    {"planning.half_life", "ReelHalfLife"}};

void
RequireTimeZero()
{
    if (!Simulator::Now().IsZero())
    {
        Refuse("a video scenario starts at time zero; use VideoHelper before Simulator::Run");
    }
}

std::string
Quote(std::string setting)
{
    std::replace_if(
        setting.begin(), setting.end(), [](unsigned char c) { return c < ' '; }, ' ');
    return (std::ostringstream() << std::quoted(setting)).str();
}

/// Gives a node with an NDN stack its store, strategies and applications.
VideoNode
Equip(VideoHost& host, uint32_t index, Ptr<Node> node, Ptr<VideoViewer> viewer)
{
    const reelcache_NodeInfo info = host.DescribeNode(index);
    if (info.is_viewer || host.Describe().host_caches)
    {
        ForwarderOf(node)->getCs().setLimit(info.cache_packets);
    }
    else
    {
        VideoPolicy::Install(host, index, node);
    }
    VideoStrategy::Install(host, index, node);
    ControlStrategy::Install(host, index, node);

    VideoNode place{node, nullptr, nullptr, {}};
    if (viewer)
    {
        viewer->Join(host, index);
        place.endpoint = viewer;
    }
    else
    {
        place.endpoint = info.is_viewer ? Ptr<Endpoint>(CreateObject<VideoClient>(std::ref(host), index))
                                        : CreateObject<Endpoint>();
        node->AddApplication(place.endpoint);
    }
    if (info.is_origin)
    {
        place.producer = CreateObject<VideoProducer>(std::ref(host));
        node->AddApplication(place.producer);
    }
    return place;
}

/// Runs the scenario on nodes and links that are in the engine's order.
void
Launch(VideoHost& host, const NodeContainer& nodes, std::vector<VideoLink> links,
       const std::vector<Ptr<VideoViewer>>& viewers)
{
    PrintWarnings(host.Describe().warnings);
    std::vector<VideoNode> places;
    const uint32_t firstViewer = nodes.GetN() - viewers.size();
    for (uint32_t node = 0; node < nodes.GetN(); ++node)
    {
        places.push_back(
            Equip(host, node, nodes.Get(node), node < firstViewer ? nullptr : viewers[node - firstViewer]));
    }
    for (uint32_t link = 0; link < links.size(); ++link)
    {
        const auto info = host.DescribeLink(link);
        places[info.a].faces[link] = &links[link].FaceAt(0);
        places[info.b].faces[link] = &links[link].FaceAt(1);
    }
    host.Start(std::move(places), std::move(links));
    OfSimulation<Audience>()->host = &host;
}

} // namespace

VideoHelper::VideoHelper(std::string scenarioFile) : m_file(std::move(scenarioFile))
{
}

VideoHelper&
VideoHelper::SetScheme(std::string scheme)
{
    m_scheme = std::move(scheme);
    return *this;
}

VideoHelper&
VideoHelper::Set(const std::string& setting)
{
    std::ostringstream items;
    if (setting.size() >= 2 && setting.front() == '[' && setting.back() == ']')
    {
        items << setting.substr(1, setting.size() - 2);
    }
    else
    {
        items << Quote(setting);
    }
    m_settings += (m_settings.empty() || items.str().empty() ? "" : ",") + items.str();
    return *this;
}

VideoHelper&
VideoHelper::KeepSegments()
{
    m_keepSegments = true;
    return *this;
}

Ptr<VideoHost>
VideoHelper::Install() const
{
    RequireTimeZero();
    auto host = Create<VideoHost>(Get(reelcache_engine_new, m_file.c_str(),
                                      m_scheme.empty() ? nullptr : m_scheme.c_str(),
                                      ("[" + m_settings + "]").c_str(), RunSeed(), m_keepSegments));
    const reelcache_RunInfo run = host->Describe();
    TimerSweeper::Install();
    NodeContainer nodes;
    nodes.Create(run.nodes);
    std::vector<VideoLink> links;
    for (uint32_t link = 0; link < run.links; ++link)
    {
        const auto info = host->DescribeLink(link);
        links.emplace_back(nodes.Get(info.a), nodes.Get(info.b), link, info);
    }
    ndn::StackHelper().Install(nodes);
    for (uint32_t node = 0; node < run.nodes; ++node)
    {
        DecodeQuickly(nodes.Get(node));
        // With a context, ns3::Names takes the name as it is, even one with a slash.
        const char* name = host->DescribeNode(node).name;
        if (Ptr<Object> root; !Names::Find<Object>(root, name))
        {
            Names::Add(root, name, nodes.Get(node));
        }
    }
    // ns-3 would keep the names, and refuse them to a second simulation.
    Simulator::ScheduleDestroy(&Names::Clear);
    Launch(*host, nodes, std::move(links), {});
    return host;
}

Ptr<VideoHost>
VideoHelper::Adopt() const
{
    RequireTimeZero();
    if (!m_file.empty())
    {
        Refuse("VideoHelper::Adopt takes your network in place of " + m_file +
               "; make the helper without a file");
    }
    UserNetwork network;
    std::string obstacle;
    const std::string described = network.Describe(obstacle);
    if (described.empty())
    {
        Refuse("VideoHelper::Adopt cannot take this program: " + obstacle);
    }
    return Run(network, described);
}

Ptr<VideoHost>
VideoHelper::Run(const UserNetwork& network, const std::string& described) const
{
    VideoHelper all;
    all.Set(described).Set("[" + m_settings + "]");
    for (auto [key, option] : SCENARIO_OPTIONS)
    {
        // A scenario has no spare policy and no half-life unless it names one.
        if (!Option(option).empty() && Option(option) != "none")
        {
            all.Set(key + ("=" + Option(option)));
        }
    }
    std::for_each(GivenSettings().begin(), GivenSettings().end(),
                  [&](const auto& setting) { all.Set(setting); });
    const std::string scheme = ChooseScheme(m_scheme);
    OfSimulation<Schemes>()->byProgram = true;
    auto host =
        Create<VideoHost>(Get(reelcache_engine_from_settings, scheme.empty() ? nullptr : scheme.c_str(),
                              ("[" + all.m_settings + "]").c_str(), RunSeed(), m_keepSegments));
    TimerSweeper::Install();
    const NodeContainer nodes = network.NodesOf(*host);
    Launch(*host, nodes, network.LinksOf(*host, nodes), network.GetViewers());
    return host;
}

bool
VideoHelper::AdoptByOption(const std::string& scheme)
{
    const std::string wish = Option("ReelSegments");
    if (!wish.empty() && wish != "auto" && wish != "preferred" && wish != "whole" && wish != "packets")
    {
        Refuse("--ReelSegments is `" + wish + "`; write auto, preferred, whole or packets");
    }
    UserNetwork network;
    if (wish == "packets" || !network.HasViewers())
    {
        return false;
    }
    const auto need = Get(reelcache_scheme_need, scheme.c_str());
    const bool must = need == REELCACHE_SEGMENT_NEED_NEEDS || wish == "whole" || !GivenSettings().empty();
    if (need == REELCACHE_SEGMENT_NEED_UNKNOWN ||
        !(must || need == REELCACHE_SEGMENT_NEED_GAINS || wish == "preferred"))
    {
        return false;
    }
    std::string obstacle;
    const std::string described = network.Describe(obstacle);
    auto setsDuration = [](const std::string& setting) { return setting.rfind("duration=", 0) == 0; };
    if (PlannedStop().IsZero() && std::none_of(GivenSettings().begin(), GivenSettings().end(), setsDuration))
    {
        obstacle = "it needs to know the run's length; call Simulator::Stop with a time, or give "
                   "--ReelSet=duration=60s";
    }
    else if (const std::string nodes = Option("ReelNodes");
             !nodes.empty() && nodes != "all" && nodes != "routers")
    {
        obstacle = "it runs on every router, and --ReelNodes names only some";
    }
    if (must && !obstacle.empty())
    {
        Refuse("`" + scheme + "` cannot run this program on whole segments: " + obstacle);
    }
    const std::string change = obstacle.empty() ? network.FindChange() : obstacle;
    if (!change.empty())
    {
        AddWarning(
            "`" + scheme +
            (must ? "` ran on whole segments: " : "` ran packet by packet, and not on whole segments: ") +
            change);
    }
    if (!must && (!change.empty() || !Option("ReelPattern").empty()))
    {
        return false;
    }
    VideoHelper helper;
    if (!PlannedStop().IsZero())
    {
        helper.Set("duration=" + std::to_string(PlannedStop().GetMicroSeconds()) + "us");
    }
    WatchStops([host = helper.Run(network, described)] {
        if (Simulator::Now() > host->GetDuration() + MilliSeconds(1))
        {
            AddWarning("the viewers stopped watching at " +
                       std::to_string(host->GetDuration().GetMilliSeconds()) +
                       " ms and the program ran on; --ReelSet=duration=TIME sets that time");
        }
        if (!OfSimulation<Audience>()->started.empty())
        {
            AddWarning("some viewers were installed after the start, and no cache served them; install them "
                       "at once with a StartTime");
        }
    });
    return true;
}

} // namespace ns3::reelcache
