#include "reelcache-quick-decoding.h"

namespace ns3::reelcache
{

namespace
{

/// Names a function that NFD keeps for a transport's subclasses.
struct Reception : ::nfd::face::Transport
{
    using Transport::receive;
};

bool
ReceiveWhole(::nfd::face::Transport* transport, Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t protocol,
             const Address&, const Address&, NetDevice::PacketType)
{
    if (protocol != ndn::L3Protocol::ETHERNET_FRAME_TYPE)
    {
        return false;
    }
    auto wire = std::make_shared<::ndn::Buffer>(packet->GetSize());
    packet->CopyData(wire->data(), wire->size());
    (transport->*&Reception::receive)(::ndn::Block(std::move(wire)), 0);
    return true;
}

} // namespace

void
DecodeQuickly(Ptr<Node> node)
{
    for (uint32_t index = 0; index < node->GetNDevices(); ++index)
    {
        const auto device = node->GetDevice(index);
        const auto face = node->GetObject<ndn::L3Protocol>()->getFaceByNetDevice(device);
        device->SetPromiscReceiveCallback(MakeBoundCallback(&ReceiveWhole, face->getTransport()));
    }
}

} // namespace ns3::reelcache
