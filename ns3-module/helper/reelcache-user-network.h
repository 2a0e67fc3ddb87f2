#ifndef REELCACHE_USER_NETWORK_H
#define REELCACHE_USER_NETWORK_H

#include "reelcache-survey.h"
#include "reelcache-video-host.h"
#include "reelcache-video-viewer.h"

namespace ns3::reelcache
{

/// A network with video applications that the user has built, put as the keys of a scenario.
class UserNetwork
{
  public:
    /// Reads the current simulation. What no scenario can express ends the run.
    UserNetwork();

    /// As `KEY=VALUE`.
    std::vector<std::string> Describe() const;

    /// In the order of a host that was made from that description.
    NodeContainer NodesOf(const VideoHost& host) const;
    std::vector<VideoLink> LinksOf(const VideoHost& host, const NodeContainer& nodes) const;
    const std::vector<Ptr<VideoViewer>>& GetViewers() const;

  private:
    void FindApplications();
    std::string DescribeCaches() const;
    uint64_t CatalogNumber(const std::string& key) const;

    /// The link's rate and delay, as a scenario has them.
    std::pair<std::string, std::string> FiguresOf(const reelcache_LinkInfo& link) const;

    Survey m_survey;
    std::vector<Ptr<VideoViewer>> m_viewers;
    std::vector<uint32_t> m_origins;
    std::vector<std::string> m_catalog;
    /// By a viewer's node, its one link.
    std::map<uint32_t, reelcache_LinkInfo> m_access;
    std::vector<reelcache_LinkInfo> m_trunks;
    /// By the name that a router has in the scenario.
    std::map<std::string, uint32_t> m_routers;
};

} // namespace ns3::reelcache

#endif
