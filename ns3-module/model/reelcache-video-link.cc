#include "reelcache-video-link.h"

#include "ns3/point-to-point-channel.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/pointer.h"
#include "ns3/queue-size.h"
#include "ns3/uinteger.h"

#include <cmath>
#include <map>

namespace ns3::reelcache
{

namespace
{

Ptr<ErrorModel>
ErrorModelOf(Ptr<NetDevice> device)
{
    // It is asked for each steered Interest, and finding an attribute by its name is slow.
    static std::map<TypeId, TypeId::AttributeInformation> attributes;
    auto [found, isNew] = attributes.try_emplace(device->GetInstanceTypeId());
    if (isNew)
    {
        found->first.LookupAttributeByName("ReceiveErrorModel", &found->second);
    }
    PointerValue model;
    if (found->second.accessor)
    {
        found->second.accessor->Get(PeekPointer(device), model);
    }
    return model.Get<ErrorModel>();
}

void
CallOnDrop(std::shared_ptr<std::function<void()>> dropped, Ptr<const Packet>)
{
    (*dropped)();
}

/// The device tells of a packet before it works out how long that takes.
void
PacePacket(std::shared_ptr<Pacer> pacer, PointToPointNetDevice* device, Ptr<const Packet> packet)
{
    const reelcache_Pace pace = (*pacer)(packet->GetSize());
    device->SetDataRate(DataRate(static_cast<uint64_t>(std::max(1.0, std::ceil(pace.rate_bps)))));
    if (pace.delay_s >= 0)
    {
        device->GetChannel()->SetAttribute("Delay", TimeValue(Seconds(pace.delay_s)));
    }
}

} // namespace

void
PaceLink(Ptr<PointToPointNetDevice> device, Pacer pacer)
{
    auto shared = std::make_shared<Pacer>(std::move(pacer));
    auto channel = DynamicCast<PointToPointChannel>(device->GetChannel());
    for (size_t end : {0, 1})
    {
        auto sender = channel->GetPointToPointDevice(end);
        sender->TraceConnectWithoutContext("PhyTxBegin",
                                           MakeBoundCallback(&PacePacket, shared, PeekPointer(sender)));
    }
}

void
VideoLink::Pace(Pacer pacer)
{
    PaceLink(m_devices[0], std::move(pacer));
}

bool
DropsAll(Ptr<NetDevice> device)
{
    auto model = DynamicCast<RateErrorModel>(ErrorModelOf(device));
    return model && model->IsEnabled() && model->GetRate() >= 1;
}

VideoLink::VideoLink(std::array<Ptr<PointToPointNetDevice>, 2> devices) : m_devices(devices)
{
    for (auto& losses : m_losses)
    {
        losses = CreateObject<RateErrorModel>();
        losses->SetUnit(RateErrorModel::ERROR_UNIT_PACKET);
        losses->Disable();
    }
}

bool
VideoLink::IsFailedByUser() const
{
    auto isFailed = [&](size_t end) {
        return ErrorModelOf(m_devices[end]) != m_losses[end] && DropsAll(m_devices[end]);
    };
    return isFailed(0) || isFailed(1);
}

void
VideoLink::WatchDrops(std::function<void()> dropped)
{
    auto shared = std::make_shared<std::function<void()>>(std::move(dropped));
    for (const auto& device : m_devices)
    {
        device->TraceConnectWithoutContext("PhyRxDrop", MakeBoundCallback(&CallOnDrop, shared));
    }
}

VideoLink::VideoLink(Ptr<Node> a, Ptr<Node> b, uint32_t index, const reelcache_LinkInfo& info)
{
    // Far from the streams that a user's own models are given.
    constexpr int64_t firstStream = int64_t(1) << 40;
    PointToPointHelper helper;
    helper.SetDeviceAttribute("Mtu", UintegerValue(9000));
    helper.SetChannelAttribute("Delay", TimeValue(Seconds(info.delay_s)));
    helper.SetQueue("ns3::DropTailQueue<Packet>", "MaxSize",
                    QueueSizeValue(QueueSize(PACKETS, info.queue_packets)));
    NetDeviceContainer devices = helper.Install(a, b);
    for (uint32_t end : {0, 1})
    {
        m_devices[end] = DynamicCast<PointToPointNetDevice>(devices.Get(end));
        m_losses[end] = CreateObject<RateErrorModel>();
        m_losses[end]->SetUnit(RateErrorModel::ERROR_UNIT_PACKET);
        m_losses[end]->AssignStreams(firstStream + 2 * int64_t(index) + end);
    }
    Update(info);
}

void
VideoLink::Update(const reelcache_LinkInfo& info)
{
    const bool isFailedByUser = IsFailedByUser();
    for (size_t end : {0, 1})
    {
        m_devices[end]->SetDataRate(DataRate(std::max(1LL, std::llround(info.rate_bps))));
        m_losses[end]->SetRate(info.up ? info.loss : 1.0);
        m_losses[end]->GetRate() > 0 ? m_losses[end]->Enable() : m_losses[end]->Disable();
        // The user's own model stays, unless the scenario has losses to make.
        if (!isFailedByUser && m_losses[end]->IsEnabled())
        {
            m_devices[end]->SetReceiveErrorModel(m_losses[end]);
        }
    }
}

Face&
VideoLink::FaceAt(size_t end) const
{
    return *m_devices[end]->GetNode()->GetObject<ndn::L3Protocol>()->getFaceByNetDevice(m_devices[end]);
}

} // namespace ns3::reelcache
