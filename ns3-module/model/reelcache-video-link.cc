#include "reelcache-video-link.h"

#include "ns3/point-to-point-helper.h"
#include "ns3/queue-size.h"
#include "ns3/uinteger.h"

#include <cmath>

namespace ns3::reelcache
{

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
        m_devices[end]->SetReceiveErrorModel(m_losses[end]);
    }
    Update(info);
}

void
VideoLink::Update(const reelcache_LinkInfo& info)
{
    for (size_t end : {0, 1})
    {
        m_devices[end]->SetDataRate(DataRate(std::max(1LL, std::llround(info.rate_bps))));
        m_losses[end]->SetRate(info.up ? info.loss : 1.0);
        m_losses[end]->GetRate() > 0 ? m_losses[end]->Enable() : m_losses[end]->Disable();
    }
}

Face&
VideoLink::FaceAt(size_t end) const
{
    return *m_devices[end]->GetNode()->GetObject<ndn::L3Protocol>()->getFaceByNetDevice(m_devices[end]);
}

} // namespace ns3::reelcache
