#include "reelcache-cache-helper.h"

#include "reelcache-scheme-host.h"
#include "reelcache-store-policy.h"
#include "reelcache-video-host.h"
#include "reelcache-video-names.h"
#include "reelcache-video-strategy.h"

#include "ns3/node-list.h"

namespace ns3::reelcache
{

CacheHelper::CacheHelper(std::string policy, std::string size)
    : m_policy(std::move(policy)), m_size(std::move(size))
{
}

void
CacheHelper::Install(const NodeContainer& nodes) const
{
    for (auto node = nodes.Begin(); node != nodes.End(); ++node)
    {
        RequireFreeStore(*node);
        StorePolicy::Install(*node, m_policy, m_size);
    }
}

void
CacheHelper::InstallAll() const
{
    Install(NodesWithStack());
}

std::vector<Name>
CacheHelper::List(Ptr<Node> node)
{
    std::vector<Name> names;
    if (auto* host = VideoStrategy::HostOf(RequireForwarder(node)))
    {
        for (const auto& item : host->List(node))
        {
            names.push_back(ItemName(item));
        }
    }
    for (const auto& entry : RequireForwarder(node).getCs())
    {
        if (!IsManagement(entry.getName()))
        {
            names.push_back(entry.getName());
        }
    }
    return names;
}

void
RequireFreeStore(Ptr<Node> node)
{
    if (VideoStrategy::HostOf(RequireForwarder(node)))
    {
        Refuse("the caches of a video scenario follow its scheme; "
               "use --scheme and --set in place of --ReelScheme, --ReelPolicy and --ReelCacheSize");
    }
    if (OfSimulation<Schemes>()->placed.count(node->GetId()) > 0)
    {
        Refuse("node " + std::to_string(node->GetId()) +
               " runs a scheme already, which is in charge of its cache; --ReelScheme chooses another");
    }
}

NodeContainer
NodesWithStack()
{
    NodeContainer nodes;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        if (ForwarderOf(*node))
        {
            nodes.Add(*node);
        }
    }
    if (nodes.GetN() == 0)
    {
        Refuse("no node has an NDN stack; call ndn::StackHelper::Install before reelcache's helpers");
    }
    return nodes;
}

} // namespace ns3::reelcache
