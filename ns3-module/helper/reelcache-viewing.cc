#include "reelcache-viewing.h"

namespace ns3::reelcache
{

Viewing::Viewing(Ptr<Node> node, const std::string& video, const std::string& device)
{
    const auto schemes = OfSimulation<Schemes>();
    const auto placed = schemes->placed.find(node->GetId());
    for (const auto& host : schemes->hosts)
    {
        // A scheme that advises and is not installed on the node says so itself.
        if (m_number == 0 && (placed == schemes->placed.end() || placed->second == host.get()))
        {
            m_number = host->BeginViewing(node->GetId(), video, device);
            m_host = m_number == 0 ? nullptr : host;
        }
    }
}

Viewing::~Viewing()
{
    if (const auto host = m_host.lock())
    {
        reelcache_guest_end_viewing(host->GetGuest(), m_number);
    }
}

int
Viewing::Choose(int own, Time buffer)
{
    const auto host = m_host.lock();
    return host ? host->Advise(m_number, buffer) : own;
}

} // namespace ns3::reelcache
