#include "reelcache-requests.h"

#include "reelcache-video-names.h"

namespace ns3::reelcache
{

RequestName::RequestName(const Interest& interest) : m_name(interest.getName()), m_key(KeyOf(m_name))
{
    // The PIT keeps Interests apart by their whole name and these two selectors.
    m_entry = m_key + interest.getCanBePrefix() + 2 * interest.getMustBeFresh();
    if (HasDigest(m_name))
    {
        m_shortened = m_name.getPrefix(-1);
        m_key = KeyOf(*m_shortened);
    }
}

const Interest*
InterestFor(::nfd::Forwarder& forwarder, const Data& data)
{
    const Interest* longest = nullptr;
    for (const auto& entry : forwarder.getPit().findAllDataMatches(data))
    {
        if (entry->hasInRecords() && (!longest || entry->getName().size() > longest->getName().size()))
        {
            longest = &entry->getInterest();
        }
    }
    return longest;
}

bool
TakesOnePath(::nfd::Forwarder& forwarder, const Interest& interest)
{
    return dynamic_cast<BestRoute*>(&forwarder.getStrategyChoice().findEffectiveStrategy(interest.getName()));
}

} // namespace ns3::reelcache
