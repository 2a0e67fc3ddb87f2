// Runs one scheme of a scenario file in ndnSIM. `reelcache run --host ndnsim` calls this program.

#include "ns3/command-line.h"
#include "ns3/reelcache-module.h"
#include "ns3/rng-seed-manager.h"

#include <charconv>
#include <cstring>
#include <fstream>
#include <iostream>

using namespace ns3;
using reelcache::Refuse;

namespace
{

/// ns-3 would cut a plain string option at its first space.
bool
Keep(std::string* option, std::string value)
{
    *option = std::move(value);
    return true;
}

bool
Append(std::vector<std::string>* list, std::string value)
{
    list->push_back(std::move(value));
    return true;
}

uint64_t
ParseSeed(const std::string& text)
{
    uint64_t seed = 0;
    const auto read = std::from_chars(text.data(), text.data() + text.size(), seed);
    if (read.ec != std::errc() || read.ptr != text.data() + text.size())
    {
        Refuse("--seed: `" + text + "` is not a whole number from 0 up");
    }
    return seed;
}

void
Write(const std::string& path, const std::string& text, std::ios::openmode mode = std::ios::trunc)
{
    if (!path.empty() && !(std::ofstream(path, mode) << text << std::flush))
    {
        Refuse(path + ": cannot write the file: " + std::strerror(errno));
    }
}

/// For the command, which shows how far its runs have got.
void
TellProgress(Time start, Time end)
{
    std::cout << "done " << (Simulator::Now() - start).GetSeconds() / (end - start).GetSeconds() << std::endl;
    Simulator::Schedule(Max((end - start) / 2000, TimeStep(1)), &TellProgress, start, end);
}

} // namespace

int
main(int argc, char* argv[])
{
    std::string scenario, scheme, seed, out, segments;
    std::vector<std::string> settings;
    CommandLine options;
    options.Usage("Runs one scheme of a reelcache scenario, and writes its metrics as JSON.");
    options.AddValue("scenario", "The scenario's JSON file", MakeBoundCallback(&Keep, &scenario));
    options.AddValue("scheme", "The scheme; by default the scenario's first",
                     MakeBoundCallback(&Keep, &scheme));
    options.AddValue("seed", "The seed; by default RngRun", MakeBoundCallback(&Keep, &seed));
    options.AddValue("set", "KEY=VALUE, or a JSON list of those; may be repeated",
                     MakeBoundCallback(&Append, &settings));
    options.AddValue("out", "A file for the metrics, in place of standard output",
                     MakeBoundCallback(&Keep, &out));
    options.AddValue("segments", "A CSV file for a row for each segment",
                     MakeBoundCallback(&Keep, &segments));
    options.Parse(argc, argv);
    if (scenario.empty() || options.GetNExtraNonOptions() > 0)
    {
        Refuse("write --scenario=FILE, and every other option as --NAME=VALUE; --help lists them");
    }
    if (!seed.empty())
    {
        RngSeedManager::SetRun(ParseSeed(seed));
    }

    reelcache::VideoHelper helper(scenario);
    helper.SetScheme(scheme);
    for (const auto& setting : settings)
    {
        helper.Set(setting);
    }
    if (!segments.empty())
    {
        helper.KeepSegments();
    }
    auto host = helper.Install();

    // A run can take hours, so a path that cannot be written should show now.
    Write(out, "", std::ios::app);
    Write(segments, "", std::ios::app);

    if (std::getenv("REELCACHE_PROGRESS") && !out.empty())
    {
        Simulator::Schedule(host->GetStart(), &TellProgress, host->GetStart(), host->GetDuration());
    }
    Simulator::Stop(host->GetDuration());
    Simulator::Run();
    Simulator::Destroy();

    Write(out, host->GetResult() + "\n");
    Write(segments, host->GetSegments());
    if (out.empty())
    {
        std::cout << host->GetResult() << std::endl;
    }
}
