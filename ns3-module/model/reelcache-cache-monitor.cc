#include "reelcache-cache-monitor.h"

#include "reelcache-status.h"
#include "reelcache-video-names.h"

namespace ns3::reelcache
{

NS_OBJECT_ENSURE_REGISTERED(CacheMonitor);

TypeId
CacheMonitor::GetTypeId()
{
    const char* signature = "ns3::reelcache::CacheMonitor::NameCallback";
    static TypeId type =
        TypeId("ns3::reelcache::CacheMonitor")
            .SetParent<Object>()
            .SetGroupName("Reelcache")
            .AddTraceSource("Hits", "The cache answered an Interest",
                            MakeTraceSourceAccessor(&CacheMonitor::m_hits), signature)
            .AddTraceSource("Misses", "The cache was searched for an Interest in vain",
                            MakeTraceSourceAccessor(&CacheMonitor::m_misses), signature)
            .AddTraceSource("Joins", "An Interest joined a pending one, so the cache was not searched",
                            MakeTraceSourceAccessor(&CacheMonitor::m_joins), signature)
            .AddTraceSource("Evictions", "A reelcache policy evicted an item",
                            MakeTraceSourceAccessor(&CacheMonitor::m_evictions), signature);
    return type;
}

Ptr<CacheMonitor>
CacheMonitor::Of(Ptr<Node> node)
{
    if (auto existing = node->GetObject<CacheMonitor>())
    {
        return existing;
    }
    auto& forwarder = RequireForwarder(node);
    auto monitor = CreateObject<CacheMonitor>();
    node->AggregateObject(monitor);
    // The node disposes of its forwarder, and so of these connections, before the monitor goes.
    auto* self = PeekPointer(monitor);
    forwarder.afterCsHit.connect(
        [self](const Interest& interest, const Data&) { self->NotifyHit(interest.getName()); });
    forwarder.afterCsMiss.connect(
        [self, &forwarder](const Interest& interest) { self->OnStoreMiss(forwarder, interest); });
    return monitor;
}

void
CacheMonitor::OnStoreMiss(::nfd::Forwarder& forwarder, const Interest& interest)
{
    const Name& name = interest.getName();
    if ((m_misses.IsEmpty() && m_joins.IsEmpty()) || !IsContent(name) ||
        (m_delegated && m_delegated->isPrefixOf(name)))
    {
        return;
    }
    // NFD signals before it records this Interest, so any record is of an earlier one.
    auto pending = forwarder.getPit().find(interest);
    (pending && pending->hasInRecords() ? m_joins : m_misses)(name);
}

void
CacheMonitor::Delegate(const Name& prefix)
{
    m_delegated = prefix;
}

void
CacheMonitor::NotifyHit(const Name& name)
{
    if (!m_hits.IsEmpty() && IsContent(name))
    {
        m_hits(name);
    }
}

void
CacheMonitor::NotifyMiss(const Name& name)
{
    m_misses(name);
}

void
CacheMonitor::NotifyJoin(const Name& name)
{
    m_joins(name);
}

void
CacheMonitor::NotifyEviction(const Name& name)
{
    if (!m_evictions.IsEmpty() && IsContent(name))
    {
        m_evictions(name);
    }
}

::nfd::Forwarder&
RequireForwarder(Ptr<Node> node)
{
    if (!node)
    {
        Refuse("a node given to reelcache is null; is its name misspelt?");
    }
    auto* forwarder = ForwarderOf(node);
    if (!forwarder)
    {
        Refuse("node " + std::to_string(node->GetId()) +
               " has no NDN stack; call ndn::StackHelper::Install before reelcache's helpers");
    }
    return *forwarder;
}

} // namespace ns3::reelcache
