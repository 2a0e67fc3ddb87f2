#ifndef REELCACHE_CONTROL_HOST_H
#define REELCACHE_CONTROL_HOST_H

#include "reelcache-compat.h"
#include "reelcache.h"

namespace ns3::reelcache
{

/// What carrying a scheme's messages needs of a host. Nodes and links go by the library's numbers.
class ControlHost
{
  public:
    /// Gets the decision while the body of its reply is still lent.
    using Decided = std::function<void(const reelcache_Decision&)>;

    virtual ~ControlHost() = default;

    virtual void OnQuery(uint32_t node, const Face& ingress, const reelcache_Message& query,
                         const Decided& decided) = 0;
    virtual void OnReply(uint32_t node, const reelcache_Message& reply) = 0;

    /// Null if the face has gone.
    virtual Face* FaceOf(uint32_t node, uint32_t link) const = 0;
};

} // namespace ns3::reelcache

#endif
