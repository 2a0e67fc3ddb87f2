#include "reelcache-detail-recorder.h"

#include "reelcache-cache-monitor.h"
#include "reelcache-simulation.h"
#include "reelcache-store-policy.h"
#include "reelcache-user-network.h"
#include "reelcache-video-names.h"

#include "ns3/node-list.h"

namespace ns3::reelcache
{

namespace
{

int64_t
CountManagement(const ::nfd::Cs& store)
{
    return std::count_if(store.begin(), store.end(),
                         [](const auto& entry) { return !IsContent(entry.getName()); });
}

} // namespace

DetailRecorder::DetailRecorder(reelcache_Meter* meter, std::function<void()> onBegin)
    : m_meter(meter), m_onBegin(std::move(onBegin))
{
}

void
DetailRecorder::Watch(Ptr<Node> node)
{
    Watched* watched = &m_nodes.emplace_back(Watched{node->GetId(), nullptr, 0, 0});
    for (auto [source, event] : {std::pair{"Hits", REELCACHE_STORE_EVENT_HIT},
                                 {"Misses", REELCACHE_STORE_EVENT_MISS},
                                 {"Joins", REELCACHE_STORE_EVENT_JOIN},
                                 {"Evictions", REELCACHE_STORE_EVENT_EVICTION}})
    {
        CacheMonitor::Of(node)->TraceConnectWithoutContext(
            source, MakeCallback(&DetailRecorder::OnStore, this).TwoBind(event, watched));
    }
    const auto stack = node->GetObject<ndn::L3Protocol>();
    stack->TraceConnectWithoutContext("OutInterests",
                                      MakeCallback(&DetailRecorder::OnInterest, this).Bind(node->GetId()));
    stack->TraceConnectWithoutContext("OutData",
                                      MakeCallback(&DetailRecorder::OnData, this).Bind(node->GetId()));
}

/// Only once the simulation runs has the program installed its applications and said when it stops.
bool
DetailRecorder::Begin()
{
    if (!m_onBegin || !m_meter)
    {
        return m_meter != nullptr;
    }
    std::map<std::string, std::string> names{{"pattern", Option("ReelPattern")},
                                             {"bitrates", Option("ReelBitrates")}};
    const bool areOurs = names["pattern"].empty();
    for (const auto& setting : areOurs ? UserNetwork().DescribeNames() : std::vector<std::string>())
    {
        const size_t sign = setting.find('=');
        names[setting.substr(0, sign)] = setting.substr(sign + 1);
    }
    Check(reelcache_meter_keep_detail(m_meter, Option("ReelDetail").c_str(), PlannedStop().GetSeconds(),
                                      names["pattern"].c_str(), names["bitrates"].c_str(), areOurs));
    std::exchange(m_onBegin, nullptr)();
    return true;
}

void
DetailRecorder::End()
{
    m_meter = nullptr;
}

void
DetailRecorder::OnStore(reelcache_StoreEvent event, Watched* watched, const Name& name)
{
    if (!Begin())
    {
        return;
    }
    Check(reelcache_meter_on_store(m_meter, watched->node, event, WireOf(name), 1));
    if (event == REELCACHE_STORE_EVENT_MISS)
    {
        FollowPolicy(*watched);
    }
}

/// A store may be given another policy at any time, and a miss comes before each eviction.
void
DetailRecorder::FollowPolicy(Watched& watched)
{
    const auto& store = ForwarderOf(NodeList::GetNode(watched.node))->getCs();
    auto* policy = store.getPolicy();
    if (std::exchange(watched.policy, policy) != policy && !dynamic_cast<StorePolicy*>(policy))
    {
        watched.management = CountManagement(store);
        // The store has erased the entry by the time that this is called.
        policy->beforeEvict.connect([&watched](auto) { ++watched.evictions; });
    }
}

void
DetailRecorder::OnInterest(uint32_t node, const Interest& interest, const Face& face)
{
    if (!IsApplication(face))
    {
        OnPacket(node, face, interest.getName(), interest.wireEncode().size());
    }
    else if (IsContent(interest.getName()) && Begin())
    {
        Check(reelcache_meter_on_origin(m_meter, node));
    }
}

void
DetailRecorder::OnData(uint32_t node, const Data& data, const Face& face)
{
    OnPacket(node, face, data.getName(), data.wireEncode().size());
}

void
DetailRecorder::OnPacket(uint32_t node, const Face& face, const Name& name, size_t bytes)
{
    if (DeviceOf(face) && Begin())
    {
        Check(reelcache_meter_on_link_packet(m_meter, node, face.getId(), ControlPrefix().isPrefixOf(name),
                                             KeyOf(name), bytes));
    }
}

void
DetailRecorder::BeforeSample(bool isLast)
{
    if (!Begin() || !Get(reelcache_meter_begin_sample, m_meter, LibraryTime(), isLast))
    {
        return;
    }
    for (auto& watched : m_nodes)
    {
        int64_t management = 0;
        for (const auto& entry : ForwarderOf(NodeList::GetNode(watched.node))->getCs())
        {
            if (!IsContent(entry.getName()))
            {
                ++management;
                continue;
            }
            Check(reelcache_meter_on_store(m_meter, watched.node, REELCACHE_STORE_EVENT_HELD,
                                           WireOf(entry.getName()), entry.getData().wireEncode().size()));
        }
        const int64_t ofManagement =
            std::max<int64_t>(std::exchange(watched.management, management) - management, 0);
        if (const int64_t evictions = std::exchange(watched.evictions, 0) - ofManagement; evictions > 0)
        {
            Check(reelcache_meter_on_store(m_meter, watched.node, REELCACHE_STORE_EVENT_EVICTION,
                                           WireOf(Name()), evictions));
        }
    }
}

} // namespace ns3::reelcache
