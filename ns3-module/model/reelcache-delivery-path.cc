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

    std::vector<reelcache_PathCache> caches;
};

using Nodes = std::vector<Ptr<Node>>;

const StorePolicy*
CacheAt(Ptr<Node> node)
{
    const auto* policy = StorePolicy::Of(node);
    return policy && policy->IsCache() ? policy : nullptr;
}

/// The NDN nodes that wait for Data behind a face. Null is an application. On a shared medium they are those
/// that have sent an Interest for it there.
Nodes
PeersOf(const Face& face, const Data& data)
{
    const Ptr<NetDevice> device = DeviceOf(face);
    const Ptr<Channel> channel = device ? device->GetChannel() : nullptr;
    Nodes peers;
    for (size_t index = 0; channel && index < channel->GetNDevices(); ++index)
    {
        const Ptr<NetDevice> other = channel->GetDevice(index);
        auto* forwarder = other == device ? nullptr : ForwarderOf(other->GetNode());
        auto hasAsked = [&](const PitEntry& entry) {
            return std::any_of(entry->out_begin(), entry->out_end(),
                               [&](const auto& record) { return DeviceOf(record.getFace()) == other; });
        };
        auto waits = [&] {
            const auto entries = forwarder->getPit().findAllDataMatches(data);
            return std::any_of(entries.begin(), entries.end(), hasAsked);
        };
        if (forwarder && (channel->GetNDevices() == 2 || waits()))
        {
            peers.push_back(other->GetNode());
        }
    }
    return peers.empty() ? Nodes{nullptr} : peers;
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
            for (const auto& peer : PeersOf(record->getFace(), data))
            {
                if (std::find(path.begin(), path.end(), peer) == path.end())
                {
                    requesters.push_back(peer);
                }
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
        HandDown({node}, PeersOf(*ingress, data), data, Behind());
    }
}

reelcache_Passage
DeliveryPaths::Pass(Ptr<Node> node, const Data& data)
{
    const StorePolicy& own = *StorePolicy::Of(node);
    Behind note = TakeNote(node, data);
    const size_t place = note.caches.size();
    note.caches.push_back({own.GetCapacity(), BetweennessOf(node)});
    Nodes path{node};
    Nodes requesters = Requesters(path, data);
    HandDown(path, requesters, data, note);

    std::vector<reelcache_PathCache>& caches = note.caches;
    for (; !requesters.empty() && requesters.front(); requesters = Requesters(path, data))
    {
        path.push_back(requesters.front());
        if (const auto* cache = CacheAt(path.back()))
        {
            caches.push_back({CapacitySeenBy(own, *cache, data), BetweennessOf(path.back())});
        }
    }
    return Get(reelcache_find_passage, caches.data(), caches.size(), place);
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
            for (size_t first = 0; first < (*channel)->GetNDevices(); ++first)
            {
                for (size_t second = 0; second < first; ++second)
                {
                    links.push_back({end(second), end(first)});
                }
            }
        }
        m_betweenness.resize(NodeList::GetNNodes());
        Check(reelcache_betweenness(links.data(), links.size(), m_betweenness.data(), NodeList::GetNNodes()));
    }
    return m_betweenness[node->GetId()];
}

} // namespace ns3::reelcache
