#ifndef REELCACHE_VIDEO_LINK_H
#define REELCACHE_VIDEO_LINK_H

#include "reelcache-compat.h"
#include "reelcache.h"

#include "ns3/error-model.h"
#include "ns3/point-to-point-net-device.h"

#include <array>

namespace ns3::reelcache
{

/// Says how a packet of so many bytes crosses a link, if it starts now.
using Pacer = std::function<reelcache_Pace(uint32_t bytes)>;

/// Has both ends of a device's link send each packet at the rate that `pacer` gives. A point-to-point
/// device keeps its rate for a whole packet, so setting it at each step of a trace would let one packet
/// outlast an outage by far.
void PaceLink(Ptr<PointToPointNetDevice> device, Pacer pacer);

/// One of the engine's links, as a stock point-to-point link whose MTU fits any NDN packet.
class VideoLink
{
  public:
    /// Connects the nodes. `index` picks the random streams for its losses.
    VideoLink(Ptr<Node> a, Ptr<Node> b, uint32_t index, const reelcache_LinkInfo& info);

    /// Takes a link that the user has built, as it is.
    explicit VideoLink(std::array<Ptr<PointToPointNetDevice>, 2> devices);

    /// Whether LinkControlHelper, or other code of the user's, has it drop everything.
    bool IsFailedByUser() const;

    /// Has `dropped` called for each packet that an error model drops.
    void WatchDrops(std::function<void()> dropped);

    /// See PaceLink.
    void Pace(Pacer pacer);

    /// Follows a change of rate, a failure or a repair.
    void Update(const reelcache_LinkInfo& info);

    /// The face at end 0 or 1, once the nodes have their NDN stacks.
    Face& FaceAt(size_t end) const;

  private:
    std::array<Ptr<PointToPointNetDevice>, 2> m_devices;
    std::array<Ptr<RateErrorModel>, 2> m_losses;
};

/// Whether a device has an error model that drops every packet, as LinkControlHelper's does.
bool DropsAll(Ptr<NetDevice> device);

} // namespace ns3::reelcache

#endif
