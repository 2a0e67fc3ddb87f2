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
    /// Reads the applications of the current simulation.
    UserNetwork();

    /// Whether it has any VideoViewer.
    bool HasViewers() const;

    /// The settings by which a scheme that runs packet by packet reads the applications' names, as
    /// `KEY=VALUE`.
    std::vector<std::string> DescribeNames() const;

    /// Reads the network, and gives the scenario's keys as a JSON list. If no scenario can express it, the
    /// result is empty and `obstacle` says why.
    std::string Describe(std::string& obstacle);

    /// After Describe: what a run on whole segments would change in the program, or nothing.
    std::string FindChange() const;

    /// In the order of a host that was made from that description.
    NodeContainer NodesOf(const VideoHost& host) const;
    std::vector<VideoLink> LinksOf(const VideoHost& host, const NodeContainer& nodes) const;
    const std::vector<Ptr<VideoViewer>>& GetViewers() const;

  private:
    std::string FindObstacle() const;

    /// Null if the library finds an obstacle.
    const char* AskLibrary(bool keepsRoutes) const;

    Survey m_survey;
    std::vector<Ptr<VideoViewer>> m_viewers;
    std::vector<uint32_t> m_servers;
    std::set<std::vector<std::string>> m_catalogs;
    std::set<Name> m_prefixes;
    /// The type of an application that is not ours, if there is one.
    std::string m_otherApplication;
};

} // namespace ns3::reelcache

#endif
