#include "reelcache-video-policy.h"

#include "reelcache-store-policy.h"
#include "reelcache-video-names.h"

namespace ns3::reelcache
{

void
VideoPolicy::Install(VideoHost& host, uint32_t index, Ptr<Node> node)
{
    // With no room at all, NFD would not show the policy a packet.
    ReplacePolicy(ForwarderOf(node)->getCs(), std::make_unique<VideoPolicy>(host, index), 1);
}

VideoPolicy::VideoPolicy(VideoHost& host, uint32_t index)
    : Policy("reelcache:video"), m_host(host), m_index(index)
{
}

void
VideoPolicy::doAfterInsert(EntryRef entry)
{
    auto chunk = ParseChunk(entry->getName());
    emitSignal(beforeEvict, entry);
    if (chunk)
    {
        m_host.Tell([&](auto* engine) { return reelcache_engine_on_data(engine, m_index, *chunk); });
    }
}

void
VideoPolicy::doAfterRefresh(EntryRef)
{
}

void
VideoPolicy::doBeforeErase(EntryRef)
{
}

void
VideoPolicy::doBeforeUse(EntryRef)
{
}

void
VideoPolicy::evictEntries()
{
}

} // namespace ns3::reelcache
