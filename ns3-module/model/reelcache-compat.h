// Everything that depends on the version of ndnSIM: where its headers are, what its types are
// called, and the shape of the calls that have changed between releases. This is for ndnSIM 2.9.

#ifndef REELCACHE_COMPAT_H
#define REELCACHE_COMPAT_H

#include "ns3/ndnSIM/NFD/daemon/fw/forwarder.hpp"
#include "ns3/ndnSIM/NFD/daemon/fw/strategy.hpp"
#include "ns3/ndnSIM/apps/ndn-app.hpp"
#include "ns3/ndnSIM/helper/ndn-stack-helper.hpp"
#include "ns3/ndnSIM/model/ndn-l3-protocol.hpp"
#include "ns3/ndnSIM/model/ndn-net-device-transport.hpp"
#include "ns3/node.h"

#include <ndn-cxx/lp/tags.hpp>

namespace ns3::reelcache
{

using ::ndn::Data;
using ::ndn::Interest;
using ::ndn::Name;
using ::nfd::Face;
using PitEntry = std::shared_ptr<::nfd::pit::Entry>;

/// The node's forwarder, or null if it has no NDN stack.
inline ::nfd::Forwarder*
ForwarderOf(Ptr<Node> node)
{
    auto stack = node->GetObject<ndn::L3Protocol>();
    return stack ? stack->getForwarder().get() : nullptr;
}

/// The device behind a face, or null for the face of an application.
inline Ptr<NetDevice>
DeviceOf(const Face& face)
{
    auto* transport = dynamic_cast<const ndn::NetDeviceTransport*>(face.getTransport());
    return transport ? transport->GetNetDevice() : nullptr;
}

/// The face on which an Interest came to this node, if that face still exists.
inline const Face*
IngressOf(Ptr<Node> node, const Interest& interest)
{
    auto tag = interest.getTag<::ndn::lp::IncomingFaceIdTag>();
    return tag ? node->GetObject<ndn::L3Protocol>()->getFaceTable().get(*tag) : nullptr;
}

/// Whether a name belongs to NFD's commands and replies, which also pass through the store.
inline bool
IsManagement(const Name& name)
{
    static const Name local("/localhost");
    static const Name neighbour("/localhop/nfd");
    return local.isPrefixOf(name) || neighbour.isPrefixOf(name);
}

} // namespace ns3::reelcache

#endif
