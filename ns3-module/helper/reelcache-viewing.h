#ifndef REELCACHE_VIEWING_H
#define REELCACHE_VIEWING_H

#include "reelcache-scheme-host.h"

namespace ns3::reelcache
{

/**
 * One viewing by a player of your own, through which a scheme such as CaVe-CoP chooses its versions:
 *
 *     m_viewing = std::make_unique<reelcache::Viewing>(GetNode(), "bunny", "television");
 *     int level = m_viewing->Choose(MyOwnChoice(), buffer);    // before each segment
 *
 * Make it while the simulation runs, and destroy it when the viewing ends. Under any other scheme it does
 * nothing, so one program serves for a whole comparison.
 */
class Viewing
{
  public:
    /// The advice to fetch nothing for a segment, since no version is worth its price.
    enum
    {
        SKIP = REELCACHE_SKIP_SEGMENT
    };

    /// `video` is a name that was given to SchemeHelper::AddVideo. `device` is phone, laptop or television.
    Viewing(Ptr<Node> node, const std::string& video, const std::string& device = "laptop");
    ~Viewing();
    Viewing(const Viewing&) = delete;
    Viewing& operator=(const Viewing&) = delete;

    /// The level of the next segment, from 0, or SKIP. It is `own` under a scheme that gives no advice.
    /// `buffer` is the video that the player has received and not yet played.
    int Choose(int own, Time buffer);

  private:
    std::weak_ptr<SchemeHost> m_host;
    uint64_t m_number = 0;
};

} // namespace ns3::reelcache

#endif
