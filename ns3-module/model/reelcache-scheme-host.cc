#include "reelcache-scheme-host.h"

#include "reelcache-control-strategy.h"
#include "reelcache-scheme-strategy.h"
#include "reelcache-store-policy.h"
#include "reelcache-video-link.h"
#include "reelcache-video-names.h"

#include "ns3/node-list.h"

namespace ns3::reelcache
{

namespace
{

/// The least time between two surveys, after a change that we heard of and otherwise.
constexpr int64_t AFTER_CHANGE_MS = 10;
constexpr int64_t ROUTINE_MS = 1000;

void
Send(uint32_t node, std::shared_ptr<Interest> interest)
{
    Inject(NodeList::GetNode(node), *interest);
}

} // namespace

std::shared_ptr<SchemeHost>
SchemeHost::Make(const std::string& scheme, const std::vector<std::string>& settings,
                 std::vector<Name> prefixes)
{
    auto host = std::make_shared<SchemeHost>(scheme, settings, std::move(prefixes));
    OfSimulation<Schemes>()->hosts.push_back(host);
    Simulator::ScheduleDestroy(
        +[](std::shared_ptr<SchemeHost> ended) { ended->Finish(); }, host);
    return host;
}

SchemeHost::SchemeHost(const std::string& scheme, const std::vector<std::string>& settings,
                       std::vector<Name> prefixes)
    : m_scheme(scheme),
      m_guest(Get(reelcache_guest_new, scheme.c_str(), Pointers(settings).data(), settings.size(), RunSeed()),
              reelcache_guest_free),
      m_prefixes(std::move(prefixes))
{
}

void
SchemeHost::Add(Ptr<Node> node, const std::string& size)
{
    const uint32_t id = node->GetId();
    OfSimulation<Schemes>()->placed[id] = this;
    m_nodes.insert(id);
    m_changed = true;
    const StoreSize found = StorePolicy::SizeFor(node, size);
    StorePolicy::Install(node, m_scheme, MakeGuestIndex(m_guest, node, found), found);
    ControlStrategy::Install(*this, id, node);

    auto& forwarder = *ForwarderOf(node);
    auto onInterest = [this, id](const Interest& interest, const auto&...) { OnInterest(id, interest); };
    auto onEnd = [this, id](const ::nfd::pit::Entry& entry, const auto&...) { OnEnd(id, entry.getName()); };
    m_connections.emplace_back(forwarder.afterCsHit.connect(onInterest));
    m_connections.emplace_back(forwarder.afterCsMiss.connect(onInterest));
    m_connections.emplace_back(forwarder.beforeSatisfyInterest.connect(
        [=, &forwarder](const auto& entry, const Face&, const Data& data) {
            // NFD shows no Data to the policy of a store without room, but a scheme may meter what passes.
            if (forwarder.getCs().getLimit() == 0 && Covers(data.getName()))
            {
                const reelcache_Passage alone{1, 1, 0, true, true};
                Get(reelcache_guest_offer, m_guest.get(), LibraryTime(), id, KeyOf(data.getName()),
                    WireOf(data.getName()), data.wireEncode().size(), &alone);
            }
            onEnd(entry);
        }));
    m_connections.emplace_back(forwarder.beforeExpirePendingInterest.connect(onEnd));
}

void
SchemeHost::AddPrefix(const Name& prefix)
{
    if (!Covers(prefix))
    {
        m_prefixes.push_back(prefix);
    }
}

reelcache_Guest*
SchemeHost::GetGuest() const
{
    return m_guest.get();
}

bool
SchemeHost::Covers(const Name& name) const
{
    auto covers = [&](const Name& prefix) { return prefix.isPrefixOf(name); };
    return IsContent(name) &&
           (m_prefixes.empty() || std::any_of(m_prefixes.begin(), m_prefixes.end(), covers));
}

void
SchemeHost::OnInterest(uint32_t node, const Interest& interest)
{
    const Name& name = interest.getName();
    if (!Covers(name))
    {
        return;
    }
    // Nothing tells of a lost route or a new rate, so the network is read again, at a cost that the packets
    // dwarf.
    const int64_t age = m_surveyed ? (Simulator::Now() - *m_surveyed).GetMilliSeconds() : ROUTINE_MS;
    if (m_changed ? age >= AFTER_CHANGE_MS || !m_survey.Has(node)
                  : ++m_interests >= m_survey.GetCost() && age >= ROUTINE_MS)
    {
        Resurvey();
    }
    auto ingress = interest.getTag<::ndn::lp::IncomingFaceIdTag>();
    const uint32_t link = ingress ? m_survey.LinkOf(node, *ingress) : REELCACHE_NO_LINK;
    Check(reelcache_guest_on_interest(m_guest.get(), LibraryTime(), node, link, KeyOf(name), WireOf(name),
                                      NonceOf(interest)));
    SetAlarm();
}

void
SchemeHost::OnEnd(uint32_t node, const Name& name)
{
    if (Covers(name))
    {
        Check(reelcache_guest_on_end(m_guest.get(), LibraryTime(), node, KeyOf(name)));
        SetAlarm();
    }
}

void
SchemeHost::Resurvey()
{
    m_surveyed = Simulator::Now();
    m_interests = 0;
    m_changed = false;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        auto* forwarder = ForwarderOf(*node);
        if (forwarder && m_watched.insert((*node)->GetId()).second)
        {
            m_connections.emplace_back(
                forwarder->getFib().afterNewNextHop.connect([this](const auto&...) { m_changed = true; }));
        }
    }
    for (uint32_t node : m_nodes)
    {
        auto* policy = StorePolicy::Of(NodeList::GetNode(node));
        if (!policy || policy->getName() != "reelcache:" + m_scheme)
        {
            Refuse("the scenario has replaced the cache policy of node " + std::to_string(node) +
                   ", where `" + m_scheme + "` runs");
        }
        SchemeStrategy::Wrap(*this, NodeList::GetNode(node));
    }
    m_survey.Take();
    m_survey.Tell(m_guest.get(), [this](uint32_t node) { return m_nodes.count(node) > 0; });
}

reelcache_Steering
SchemeHost::Steer(uint32_t node, const Interest& interest)
{
    auto steering =
        Get(reelcache_guest_steer, m_guest.get(), node, KeyOf(interest.getName()), NonceOf(interest));
    SetAlarm();
    return steering;
}

reelcache_Steering
SchemeHost::OnRefusal(uint32_t node, const Interest& interest)
{
    return Get(reelcache_guest_on_refusal, m_guest.get(), node, KeyOf(interest.getName()), NonceOf(interest));
}

void
SchemeHost::Hold(uint32_t node, const Face& ingress, const PitEntry& entry)
{
    m_held[{node, KeyOf(entry->getName())}] = {entry, ingress.getId()};
}

void
SchemeHost::OnQuery(uint32_t node, const Face& ingress, const reelcache_Message& query,
                    const Decided& decided)
{
    const uint32_t link = m_survey.LinkOf(node, ingress.getId());
    if (link != REELCACHE_NO_LINK || node == query.asker)
    {
        decided(Get(reelcache_guest_on_query, m_guest.get(), LibraryTime(), node, link, &query));
        SetAlarm();
    }
}

void
SchemeHost::OnReply(uint32_t node, const reelcache_Message& reply)
{
    Check(reelcache_guest_on_reply(m_guest.get(), LibraryTime(), node, &reply));
    SetAlarm();
}

Face*
SchemeHost::FaceOf(uint32_t node, uint32_t link) const
{
    const auto& [a, b] = m_survey.EndsOf(link);
    Face* face = DropsAll(a.device) || DropsAll(b.device) ? nullptr : m_survey.FaceOf(node, link);
    m_changed |= !face;
    return face;
}

void
SchemeHost::SetAlarm()
{
    m_alarm.SetBy(Get(reelcache_guest_next_wake, m_guest.get()));
}

/// Tasks are done here alone, so that none runs inside a forwarder.
void
SchemeHost::Wake()
{
    Check(reelcache_guest_wake(m_guest.get(), LibraryTime()));
    for (reelcache_Task task;
         task = Get(reelcache_guest_next_task, m_guest.get()), task.kind != REELCACHE_TASK_KIND_NONE;)
    {
        CarryOut(task);
    }
    SetAlarm();
}

void
SchemeHost::CarryOut(const reelcache_Task& task)
{
    switch (task.kind)
    {
    case REELCACHE_TASK_KIND_EVICT:
        if (auto* policy = StorePolicy::Of(NodeList::GetNode(task.node)))
        {
            policy->Evict({&task.key, 1});
        }
        break;
    case REELCACHE_TASK_KIND_FETCH:
        Simulator::ScheduleWithContext(task.node, Time(), &Send, task.node,
                                       MakeInterest(NameOf(task.name), task.nonce));
        break;
    case REELCACHE_TASK_KIND_SEND_QUERY:
        Simulator::ScheduleWithContext(task.node, Time(), &Send, task.node,
                                       MakeQuery(task.message, ++m_queries));
        break;
    case REELCACHE_TASK_KIND_RESUME:
        Simulator::ScheduleWithContext(task.node, Time(), &SchemeHost::Resume, this, task.node, task.key);
        break;
    case REELCACHE_TASK_KIND_DROP:
        m_held.erase({task.node, task.key});
        break;
    default:
        break;
    }
}

void
SchemeHost::Resume(uint32_t node, uint64_t key)
{
    auto held = m_held.extract({node, key});
    if (PitEntry entry = held ? held.mapped().first.lock() : nullptr)
    {
        auto& strategy =
            ForwarderOf(NodeList::GetNode(node))->getStrategyChoice().findEffectiveStrategy(*entry);
        if (auto* ours = dynamic_cast<SchemeStrategy*>(&strategy))
        {
            ours->Resume(held.mapped().second, entry);
        }
    }
}

void
SchemeHost::Finish()
{
    PrintWarnings(Get(reelcache_guest_warnings, m_guest.get()));
    m_connections.clear();
    m_survey = Survey();
}

} // namespace ns3::reelcache
