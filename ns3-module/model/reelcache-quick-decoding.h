#ifndef REELCACHE_QUICK_DECODING_H
#define REELCACHE_QUICK_DECODING_H

#include "reelcache-compat.h"

namespace ns3::reelcache
{

/// ndnSIM reads a received packet byte by byte, which takes over a quarter of a video run's time. This has
/// each of the node's devices copy it whole, and hand it to the same transport at the same moment. It is for
/// point-to-point nodes that we built. A promiscuous protocol handler that is added later brings ndnSIM's way
/// back.
void DecodeQuickly(Ptr<Node> node);

} // namespace ns3::reelcache

#endif
