#include "reelcache-user-network.h"

#include "reelcache-store-policy.h"

#include "ns3/names.h"
#include "ns3/node-list.h"

#include <iomanip>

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

std::string
InQuotes(const std::string& text)
{
    return (std::ostringstream() << std::quoted(text)).str();
}

void
AddToList(std::string& list, const std::string& item)
{
    list += (list.empty() ? "" : ",") + item;
}

} // namespace

UserNetwork::UserNetwork()
{
    FindApplications();
    m_survey.Take();
    std::set<uint32_t> devices;
    for (const auto& viewer : m_viewers)
    {
        devices.insert(viewer->GetNode()->GetId());
    }
    bool fits = devices.size() == m_viewers.size();
    for (uint32_t link = 0; link < m_survey.GetLinks().size(); ++link)
    {
        const auto& info = m_survey.GetLinks()[link].info;
        if (!DynamicCast<PointToPointNetDevice>(m_survey.EndsOf(link)[0].device))
        {
            Refuse("VideoHelper::Adopt needs point-to-point links, and node " + std::to_string(info.a) +
                   " has another kind");
        }
        for (uint32_t end : {info.a, info.b})
        {
            devices.count(end) > 0 ? void(fits &= m_access.emplace(end, info).second)
                                   : void(m_routers[RouterName(end)] = end);
        }
        const size_t viewers = devices.count(info.a) + devices.count(info.b);
        viewers == 0 ? m_trunks.push_back(info) : void(fits &= viewers == 1);
    }
    if (!fits || m_access.size() != devices.size())
    {
        Refuse("VideoHelper::Adopt needs each viewer on a node of its own, with one link to a router");
    }
}

void
UserNetwork::FindApplications()
{
    std::set<std::vector<std::string>> catalogs;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        for (uint32_t index = 0; index < (*node)->GetNApplications(); ++index)
        {
            if (auto viewer = DynamicCast<VideoViewer>((*node)->GetApplication(index)))
            {
                m_viewers.push_back(viewer);
                catalogs.insert(viewer->DescribeCatalog());
            }
            else if (auto server = DynamicCast<VideoServer>((*node)->GetApplication(index)))
            {
                m_origins.push_back((*node)->GetId());
                catalogs.insert(server->DescribeCatalog());
            }
        }
    }
    if (m_viewers.empty() || m_origins.empty() || catalogs.size() > 1)
    {
        Refuse("VideoHelper::Adopt needs a VideoServer and a VideoViewer, installed before it, and all with "
               "the same catalogue");
    }
    m_catalog = *catalogs.begin();
    std::sort(m_viewers.begin(), m_viewers.end(),
              [](const auto& a, const auto& b) { return a->GetNumber() < b->GetNumber(); });
}

uint64_t
UserNetwork::CatalogNumber(const std::string& key) const
{
    UintegerValue value;
    m_viewers[0]->GetAttribute(key, value);
    return value.Get();
}

std::pair<std::string, std::string>
UserNetwork::FiguresOf(const reelcache_LinkInfo& link) const
{
    return {InQuotes(std::to_string(link.rate_bps * CatalogNumber("Scale")) + "bps"),
            InQuotes(std::to_string(link.delay_s * 1e6) + "us")};
}

std::string
UserNetwork::DescribeCaches() const
{
    std::string caches;
    for (const auto& [name, node] : m_routers)
    {
        const auto [capacity, countsBytes] = StorePolicy::SizeFor(NodeList::GetNode(node), "");
        const uint64_t bytes =
            capacity * (countsBytes ? 1 : CatalogNumber("ChunkSize")) * CatalogNumber("Scale");
        if (capacity > 1 && std::count(m_origins.begin(), m_origins.end(), node) == 0)
        {
            AddToList(caches,
                      R"({"nodes":[)" + InQuotes(name) + R"(],"size":")" + std::to_string(bytes) + R"(B"})");
        }
    }
    return "caches=[" + caches + "]";
}

std::vector<std::string>
UserNetwork::Describe() const
{
    std::string links, origins, viewers;
    for (const auto& link : m_trunks)
    {
        const auto [rate, delay] = FiguresOf(link);
        AddToList(links, "[" + InQuotes(RouterName(link.a)) + "," + InQuotes(RouterName(link.b)) + "," +
                             rate + "," + delay + "]");
    }
    for (uint32_t origin : m_origins)
    {
        AddToList(origins, InQuotes(RouterName(origin)));
    }
    std::vector<std::string> habits;
    for (size_t index = 0; index < m_viewers.size(); ++index)
    {
        const uint32_t node = m_viewers[index]->GetNode()->GetId();
        const auto& link = m_access.at(node);
        const auto [rate, delay] = FiguresOf(link);
        AddToList(viewers, R"({"nodes":[)" + InQuotes(RouterName(link.a == node ? link.b : link.a)) +
                               R"(],"access":)" + rate + R"(,"access_delay":)" + delay + "}");
        for (const auto& habit : m_viewers[index]->DescribeHabits())
        {
            habits.push_back("viewers." + std::to_string(index) + "." + habit);
        }
    }
    std::vector<std::string> settings{R"(topology={"links":[)" + links + "]}", "origins=[" + origins + "]",
                                      DescribeCaches(), "viewers=[" + viewers + "]"};
    settings.insert(settings.end(), habits.begin(), habits.end());
    for (const auto& setting : m_catalog)
    {
        const std::string key = setting.substr(0, setting.find('='));
        std::string value = setting.substr(key.size() + 1), rates;
        if (key == "bitrates")
        {
            std::istringstream list(value);
            for (std::string rate; std::getline(list >> std::ws, rate, ',');)
            {
                AddToList(rates, InQuotes(rate));
            }
            value = "[" + rates + "]";
        }
        settings.push_back((key == "chunk" || key == "scale" ? "packets." : "catalog.") + key + "=" + value);
    }
    return settings;
}

NodeContainer
UserNetwork::NodesOf(const VideoHost& host) const
{
    NodeContainer nodes;
    for (uint32_t node = 0; !host.DescribeNode(node).is_viewer; ++node)
    {
        nodes.Add(NodeList::GetNode(m_routers.at(host.DescribeNode(node).name)));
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
