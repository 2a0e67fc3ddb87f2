#ifndef REELCACHE_VIDEO_POLICY_H
#define REELCACHE_VIDEO_POLICY_H

#include "reelcache-video-host.h"

namespace ns3::reelcache
{

/**
 * The content-store policy of a router whose cache is the engine's. It tells the engine of each
 * chunk that passes and lets the packet go at once, so a cache of gigabytes takes no memory.
 */
class VideoPolicy : public ::nfd::cs::Policy
{
  public:
    static void Install(VideoHost& host, uint32_t index, Ptr<Node> node);

    VideoPolicy(VideoHost& host, uint32_t index);

  private:
    void doAfterInsert(EntryRef entry) override;

    // The store is always empty, so these have nothing to act on.
    void doAfterRefresh(EntryRef) override;
    void doBeforeErase(EntryRef) override;
    void doBeforeUse(EntryRef) override;
    void evictEntries() override;

    VideoHost& m_host;
    uint32_t m_index;
};

} // namespace ns3::reelcache

#endif
