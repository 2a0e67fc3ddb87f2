#include "reelcache-user-network.h"

#include "reelcache-store-policy.h"

#include "ns3/names.h"
#include "ns3/node-list.h"

#include <list>

namespace ns3::reelcache
{

namespace
{

/// A node's own name, if a scenario's patterns would take it as it is.
std::string
RouterName(uint32_t node)
{
    const std::string name = Names::FindName(NodeList::GetNode(node));
    auto isPlain = [](unsigned char c) { return std::isalnum(c) || c == '-' || c == '_'; };
    return !name.empty() && std::all_of(name.begin(), name.end(), isPlain) ? name
                                                                           : "node." + std::to_string(node);
}

} // namespace

UserNetwork::UserNetwork()
{
    auto note = [this](const auto& application) {
        m_catalogs.insert(application->DescribeCatalog());
        m_prefixes.insert(application->GetPrefix());
    };
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        for (uint32_t index = 0; index < (*node)->GetNApplications(); ++index)
        {
            const auto application = (*node)->GetApplication(index);
            if (auto viewer = DynamicCast<VideoViewer>(application))
            {
                m_viewers.push_back(viewer);
                note(viewer);
            }
            else if (auto server = DynamicCast<VideoServer>(application))
            {
                m_servers.push_back((*node)->GetId());
                note(server);
            }
            else
            {
                m_otherApplication = application->GetInstanceTypeId().GetName();
            }
        }
    }
    std::sort(m_viewers.begin(), m_viewers.end(),
              [](const auto& a, const auto& b) { return a->GetNumber() < b->GetNumber(); });
}

bool
UserNetwork::HasViewers() const
{
    return !m_viewers.empty();
}

std::vector<std::string>
UserNetwork::DescribeNames() const
{
    std::vector<std::string> settings;
    if (m_catalogs.size() == 1 && m_prefixes.size() == 1)
    {
        const auto catalog = Pointers(*m_catalogs.begin());
        std::istringstream lines(Get(reelcache_describe_names, m_prefixes.begin()->toUri().c_str(),
                                     catalog.data(), catalog.size()));
        for (std::string line; std::getline(lines, line);)
        {
            settings.push_back(line);
        }
    }
    return settings;
}

std::string
UserNetwork::FindObstacle() const
{
    if (m_viewers.empty() || m_servers.empty() || m_catalogs.size() > 1 || m_prefixes.size() > 1)
    {
        return "it needs a VideoServer and a VideoViewer that are installed before the start, all with the "
               "same "
               "prefix and catalogue";
    }
    for (uint32_t link = 0; link < m_survey.GetLinks().size(); ++link)
    {
        if (!DynamicCast<PointToPointNetDevice>(m_survey.EndsOf(link)[0].device))
        {
            return "it needs point-to-point links, and node " +
                   std::to_string(m_survey.GetLinks()[link].info.a) + " has another kind";
        }
    }
    for (const auto& viewer : m_viewers)
    {
        if (viewer->HasOneVideo())
        {
            return "its viewers draw their videos, and the one on node " +
                   std::to_string(viewer->GetNode()->GetId()) + " has Video set";
        }
    }
    return "";
}

const char*
UserNetwork::AskLibrary(bool keepsRoutes) const
{
    std::vector<std::string> names;
    std::vector<reelcache_OwnStore> stores;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        names.push_back(RouterName((*node)->GetId()));
        const StoreSize size =
            ForwarderOf(*node) ? StorePolicy::SizeFor(*node, Option("ReelCacheSize")) : StoreSize{0, false};
        stores.push_back({size.capacity, size.countsBytes});
    }
    std::list<std::vector<std::string>> habits;
    std::list<std::vector<const char*>> pointers;
    std::vector<reelcache_OwnViewer> viewers;
    for (const auto& viewer : m_viewers)
    {
        const auto& own = pointers.emplace_back(Pointers(habits.emplace_back(viewer->DescribeHabits())));
        const auto [start, stop] = viewer->GetSpan();
        viewers.push_back({viewer->GetNode()->GetId(), own.data(), own.size(), start, stop});
    }
    const auto catalog = Pointers(*m_catalogs.begin());
    const char* settings = nullptr;
    m_survey.Lend(
        names, [](uint32_t) { return true; },
        [&](const reelcache_Survey& survey) {
            const reelcache_OwnNetwork network{survey,           stores.data(),  m_servers.data(),
                                               m_servers.size(), viewers.data(), viewers.size(),
                                               catalog.data(),   catalog.size(), keepsRoutes};
            if (const auto status = reelcache_describe_network(&network, &settings);
                status != REELCACHE_STATUS_BAD_INPUT)
            {
                Check(status);
            }
        });
    return settings;
}

std::string
UserNetwork::Describe(std::string& obstacle)
{
    m_survey.Take();
    obstacle = FindObstacle();
    const char* settings = obstacle.empty() ? AskLibrary(false) : "";
    if (!settings)
    {
        obstacle = reelcache_last_error();
    }
    return settings ? settings : "";
}

std::string
UserNetwork::FindChange() const
{
    if (!m_otherApplication.empty())
    {
        return "the caches there hold only our viewers' segments, and the program also has a " +
               m_otherApplication;
    }
    if (!std::all_of(m_viewers.begin(), m_viewers.end(),
                     [](const auto& viewer) { return viewer->HasUsualTransport(); }))
    {
        return "the viewers' windows there follow the delay, and the program has set another Transport";
    }
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        auto* forwarder = ForwarderOf(*node);
        const auto* strategy =
            forwarder ? &forwarder->getStrategyChoice().findEffectiveStrategy(*m_prefixes.begin()) : nullptr;
        if (strategy && typeid(*strategy) != typeid(BestRoute))
        {
            return "the scheme forwards by itself there, and the program has chosen " +
                   strategy->getInstanceName().toUri();
        }
    }
    return AskLibrary(true) ? ""
                            : std::string("routes there take the fewest hops, and ") + reelcache_last_error();
}

NodeContainer
UserNetwork::NodesOf(const VideoHost& host) const
{
    std::map<std::string, uint32_t> routers;
    for (uint32_t node = 0; node < NodeList::GetNNodes(); ++node)
    {
        routers[RouterName(node)] = node;
    }
    NodeContainer nodes;
    for (uint32_t node = 0; !host.DescribeNode(node).is_viewer; ++node)
    {
        nodes.Add(NodeList::GetNode(routers.at(host.DescribeNode(node).name)));
    }
    for (const auto& viewer : m_viewers)
    {
        nodes.Add(viewer->GetNode());
    }
    return nodes;
}

std::vector<VideoLink>
UserNetwork::LinksOf(const VideoHost& host, const NodeContainer& nodes) const
{
    std::map<std::pair<uint32_t, uint32_t>, Ptr<PointToPointNetDevice>> devices;
    for (uint32_t link = 0; link < m_survey.GetLinks().size(); ++link)
    {
        const auto& info = m_survey.GetLinks()[link].info;
        devices.emplace(std::pair(info.a, info.b),
                        DynamicCast<PointToPointNetDevice>(m_survey.EndsOf(link)[0].device));
        devices.emplace(std::pair(info.b, info.a),
                        DynamicCast<PointToPointNetDevice>(m_survey.EndsOf(link)[1].device));
    }
    std::vector<VideoLink> links;
    for (uint32_t link = 0; link < host.Describe().links; ++link)
    {
        const uint32_t a = nodes.Get(host.DescribeLink(link).a)->GetId(),
                       b = nodes.Get(host.DescribeLink(link).b)->GetId();
        links.emplace_back(std::array{devices.at({a, b}), devices.at({b, a})});
    }
    return links;
}

const std::vector<Ptr<VideoViewer>>&
UserNetwork::GetViewers() const
{
    return m_viewers;
}

} // namespace ns3::reelcache
