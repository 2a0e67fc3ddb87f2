#include "reelcache-node-sampler.h"

#include "reelcache-simulation.h"
#include "reelcache-store-policy.h"
#include "reelcache-survey.h"
#include "reelcache-video-names.h"

#include "ns3/channel.h"
#include "ns3/data-rate.h"
#include "ns3/node-list.h"

namespace ns3::reelcache
{

namespace
{

void
Count(uint64_t* counter, const Name&)
{
    ++*counter;
}

/// The node at the other end of a link, or the name of a shared medium.
std::string
FarEndOf(Ptr<NetDevice> device)
{
    const auto channel = device->GetChannel();
    if (channel->GetNDevices() != 2)
    {
        return "channel " + std::to_string(channel->GetId());
    }
    return LabelOf(channel->GetDevice(channel->GetDevice(0) == device ? 1 : 0)->GetNode());
}

double
RateOf(Ptr<NetDevice> device)
{
    DataRateValue rate;
    const bool isStated = device->GetAttributeFailSafe("DataRate", rate) ||
                          device->GetChannel()->GetAttributeFailSafe("DataRate", rate);
    return isStated ? rate.Get().GetBitRate() : 0;
}

/// A store that counts packets is taken to have room for packets of the size that it holds.
void
AddUpStore(Ptr<Node> node, reelcache_NodeSample& sample)
{
    for (const auto& entry : ForwarderOf(node)->getCs())
    {
        if (IsContent(entry.getName()))
        {
            ++sample.store_packets;
            sample.store_bytes += entry.getData().wireEncode().size();
        }
    }
    const StoreSize size = StorePolicy::SizeFor(node, "");
    const double mean = sample.store_bytes / std::max<double>(sample.store_packets, 1);
    sample.capacity_bytes =
        size.countsBytes ? size.capacity : static_cast<uint64_t>(std::min(size.capacity * mean + 0.5, 1e18));
}

} // namespace

void
NodeSampler::Watch(Ptr<Node> node)
{
    Watched& watched = m_nodes.emplace_back(Watched{node->GetId(), 0, 0});
    CacheMonitor::Of(node)->TraceConnectWithoutContext("Hits", MakeBoundCallback(&Count, &watched.hits));
    CacheMonitor::Of(node)->TraceConnectWithoutContext("Misses", MakeBoundCallback(&Count, &watched.misses));
}

void
NodeSampler::Sample(reelcache_Meter* meter, bool isLast) const
{
    std::list<std::string> names;
    std::vector<reelcache_NodeSample> nodes;
    std::vector<reelcache_FaceSample> faces;
    for (const auto& [id, hits, misses] : m_nodes)
    {
        const Ptr<Node> node = NodeList::GetNode(id);
        reelcache_NodeSample sample{id, names.emplace_back(LabelOf(node)).c_str(), hits, misses, 0, 0, 0, 0};
        for (const auto& entry : ForwarderOf(node)->getPit())
        {
            sample.pit_entries += IsContent(entry.getName());
        }
        if (isLast)
        {
            AddUpStore(node, sample);
        }
        nodes.push_back(sample);
        for (const auto& face : node->GetObject<ndn::L3Protocol>()->getFaceTable())
        {
            if (const auto device = DeviceOf(face); device && device->GetChannel())
            {
                const auto& count = face.getCounters();
                faces.push_back({id,
                                 face.getId(),
                                 names.emplace_back(FarEndOf(device)).c_str(),
                                 RateOf(device),
                                 count.nOutBytes,
                                 {count.nInInterests, count.nInData, count.nInNacks, count.nOutInterests,
                                  count.nOutData, count.nOutNacks}});
            }
        }
    }
    Check(
        reelcache_meter_sample(meter, LibraryTime(), nodes.data(), nodes.size(), faces.data(), faces.size()));
}

} // namespace ns3::reelcache
