#include "reelcache-video-helper.h"

#include "reelcache-control-strategy.h"
#include "reelcache-timer-sweeper.h"
#include "reelcache-video-policy.h"
#include "reelcache-video-strategy.h"

#include "ns3/names.h"
#include "ns3/rng-seed-manager.h"

#include <iomanip>
#include <iostream>

namespace ns3::reelcache
{

namespace
{

void
PrintWarnings(const char* lines)
{
    std::istringstream warnings(lines);
    for (std::string line; std::getline(warnings, line);)
    {
        std::cerr << "warning: " << line << '\n';
    }
}

/// Gives a node with an NDN stack its store, strategies and applications.
VideoNode
Equip(VideoHost& host, uint32_t index, Ptr<Node> node)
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
    place.endpoint =
        info.is_viewer ? Ptr<Endpoint>(CreateObject<VideoClient>(host, index)) : CreateObject<Endpoint>();
    node->AddApplication(place.endpoint);
    if (info.is_origin)
    {
        place.producer = CreateObject<VideoProducer>(host);
        node->AddApplication(place.producer);
    }
    // With a context, ns3::Names takes the name as it is, even one with a slash.
    if (Ptr<Object> root; !Names::Find<Object>(root, info.name))
    {
        Names::Add(root, info.name, node);
    }
    return place;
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
        std::string oneLine = setting;
        std::replace_if(
            oneLine.begin(), oneLine.end(), [](unsigned char c) { return c < ' '; }, ' ');
        items << std::quoted(oneLine);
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
    if (!Simulator::Now().IsZero())
    {
        Refuse("a video scenario starts at time zero; call VideoHelper::Install before Simulator::Run");
    }
    reelcache_Engine* engine = nullptr;
    Check(reelcache_engine_new(m_file.c_str(), m_scheme.empty() ? nullptr : m_scheme.c_str(),
                               ("[" + m_settings + "]").c_str(), RngSeedManager::GetRun(), m_keepSegments,
                               &engine));
    auto host = Create<VideoHost>(engine);
    const reelcache_RunInfo run = host->Describe();
    PrintWarnings(run.warnings);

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

    std::vector<VideoNode> places;
    for (uint32_t node = 0; node < run.nodes; ++node)
    {
        places.push_back(Equip(*host, node, nodes.Get(node)));
    }
    for (uint32_t link = 0; link < run.links; ++link)
    {
        const auto info = host->DescribeLink(link);
        places[info.a].faces[link] = &links[link].FaceAt(0);
        places[info.b].faces[link] = &links[link].FaceAt(1);
    }
    // ns-3 would keep the names, and refuse them to a second simulation.
    Simulator::ScheduleDestroy(&Names::Clear);
    host->Start(std::move(places), std::move(links));
    return host;
}

} // namespace ns3::reelcache
