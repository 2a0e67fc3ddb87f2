#include "reelcache-delivery-path.h"

#include "reelcache-store-policy.h"

#include "ns3/channel-list.h"
#include "ns3/channel.h"
#include "ns3/node-list.h"

#include <algorithm>

namespace ns3::reelcache
{

namespace
{

std::weak_ptr<DeliveryPaths> g_paths;

/// The caches that Data has passed since its source. It lies on a pending Interest, and goes with it.
struct Behind : ::nfd::fw::StrategyInfo
{
    static constexpr int getTypeId()
    {
        return 9731;
    }

    uint32_t caches = 0;
    double highestBetweenness = 0;
};

using Nodes = std::vector<Ptr<Node>>;

const StorePolicy*
CacheAt(Ptr<Node> node)
{
    const auto* policy = StorePolicy::Of(node);
    return policy && policy->IsCache() ? policy : nullptr;
}

/// The NDN node at the other end of a face, or null for an application.
Ptr<Node>
PeerOf(const Face& face)
{
    Ptr<NetDevice> device = DeviceOf(face);
    if (!device)
    {
        return nullptr;
    }
    Ptr<Channel> channel = device->GetChannel();
    if (!channel || channel->GetNDevices() != 2)
    {
        Refuse("node " + std::to_string(device->GetNode()->GetId()) +
               " is on a shared link, but lcd, probcache, betweenness and edge need links with two ends");
    }
    Ptr<Node> peer = channel->GetDevice(channel->GetDevice(0) == device ? 1 : 0)->GetNode();
    return ForwarderOf(peer) ? peer : nullptr;
}

/// Who waits for the Data at the last node of `path`, earliest first. Null is an application.
Nodes
Requesters(const Nodes& path, const Data& data)
{
    Nodes requesters;
    for (const auto& entry : ForwarderOf(path.back())->getPit().findAllDataMatches(data))
    {
        const auto& newestFirst = entry->getInRecords();
        for (auto record = newestFirst.rbegin(); record != newestFirst.rend(); ++record)
        {
            Ptr<Node> peer = PeerOf(record->getFace());
            if (std::find(path.begin(), path.end(), peer) == path.end())
            {
                requesters.push_back(peer);
            }
        }
    }
    return requesters;
}

/// Leaves the note at the first cache on each branch below the last node of `path`.
void
HandDown(Nodes path, const Nodes& requesters, const Data& data, const Behind& note)
{
    for (const auto& peer : requesters)
    {
        if (peer && CacheAt(peer))
        {
            for (const auto& entry : ForwarderOf(peer)->getPit().findAllDataMatches(data))
            {
                *entry->insertStrategyInfo<Behind>().first = note;
            }
        }
        else if (peer)
        {
            path.push_back(peer);
            HandDown(path, Requesters(path, data), data, note);
        }
    }
}

Behind
TakeNote(Ptr<Node> node, const Data& data)
{
    Behind note;
    for (const auto& entry : ForwarderOf(node)->getPit().findAllDataMatches(data))
    {
        if (const auto* found = entry->getStrategyInfo<Behind>())
        {
            note = *found;
            entry->eraseStrategyInfo<Behind>();
        }
    }
    return note;
}

/// The capacity of `cache` in the unit of `viewer`, where one counts packets and the other bytes.
uint64_t
CapacitySeenBy(const StorePolicy& viewer, const StorePolicy& cache, const Data& data)
{
    if (viewer.CountsBytes() == cache.CountsBytes())
    {
        return cache.GetCapacity();
    }
    uint64_t size = data.wireEncode().size();
    return viewer.CountsBytes() ? cache.GetCapacity() * size : cache.GetCapacity() / size;
}

} // namespace

std::shared_ptr<DeliveryPaths>
DeliveryPaths::Acquire()
{
    auto paths = Current();
    if (!paths)
    {
        g_paths = paths = std::make_shared<DeliveryPaths>();
    }
    return paths;
}

std::shared_ptr<DeliveryPaths>
DeliveryPaths::Current()
{
    return g_paths.lock();
}

void
DeliveryPaths::Begin(Ptr<Node> node, const Interest& interest, const Data& data)
{
    if (const Face* ingress = IngressOf(node, interest))
    {
        HandDown({node}, {PeerOf(*ingress)}, data, Behind());
    }
}

reelcache_Passage
DeliveryPaths::Pass(Ptr<Node> node, const Data& data)
{
    Behind note = TakeNote(node, data);
    note.caches += 1;
    note.highestBetweenness = std::max(note.highestBetweenness, BetweennessOf(node));
    Nodes path{node};
    Nodes requesters = Requesters(path, data);
    HandDown(path, requesters, data, note);

    const StorePolicy& own = *StorePolicy::Of(node);
    reelcache_Passage passage{note.caches, note.caches, own.GetCapacity(), true, false};
    double highest = note.highestBetweenness;
    for (; !requesters.empty() && requesters.front(); requesters = Requesters(path, data))
    {
        path.push_back(requesters.front());
        if (const auto* cache = CacheAt(path.back()))
        {
            passage.path_hops += 1;
            passage.capacity_ahead += CapacitySeenBy(own, *cache, data);
            passage.is_edge = false;
            highest = std::max(highest, BetweennessOf(path.back()));
        }
    }
    passage.is_most_central = BetweennessOf(node) == highest;
    return passage;
}

double
DeliveryPaths::BetweennessOf(Ptr<Node> node)
{
    if (m_betweenness.size() != NodeList::GetNNodes())
    {
        std::vector<reelcache_NodePair> links;
        for (auto channel = ChannelList::Begin(); channel != ChannelList::End(); ++channel)
        {
            auto end = [&](size_t index) { return (*channel)->GetDevice(index)->GetNode()->GetId(); };
            if ((*channel)->GetNDevices() == 2)
            {
                links.push_back({end(0), end(1)});
            }
        }
        m_betweenness.resize(NodeList::GetNNodes());
        Check(reelcache_betweenness(links.data(), links.size(), m_betweenness.data(), NodeList::GetNNodes()));
    }
    return m_betweenness[node->GetId()];
}

} // namespace ns3::reelcache
