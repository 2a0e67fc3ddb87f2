// Cases of the ns-3 test suite `reelcache`, each written as a function.

#ifndef REELCACHE_TEST_CASE_H
#define REELCACHE_TEST_CASE_H

#include "ns3/command-line.h"
#include "ns3/global-value.h"
#include "ns3/string.h"
#include "ns3/test.h"

#include <cmath>

namespace ns3::reelcache::test
{

class Suite : public TestSuite
{
  public:
    static bool Add(TestCase* testCase)
    {
        static Suite suite;
        suite.AddTestCase(testCase, QUICK);
        return true;
    }

  private:
    Suite() : TestSuite("reelcache", UNIT)
    {
    }
};

/// Global options, each as `--NAME=VALUE`, for as long as it lives.
class Options
{
  public:
    explicit Options(std::vector<std::string> arguments)
    {
        for (const auto& argument : arguments)
        {
            auto& [name, value] =
                m_before.emplace_back(argument.substr(2, argument.find('=') - 2), StringValue());
            GlobalValue::GetValueByName(name, value);
        }
        arguments.insert(arguments.begin(), "test");
        CommandLine().Parse(arguments);
    }

    ~Options()
    {
        for (const auto& [name, value] : m_before)
        {
            GlobalValue::Bind(name, value);
        }
    }

  private:
    std::vector<std::pair<std::string, StringValue>> m_before;
};

/// A number in a result, or NaN.
inline double
Metric(const std::string& json, const std::string& name)
{
    size_t place = json.find('"' + name + "\":");
    return place == std::string::npos || json[place + name.size() + 3] == 'n'
               ? NAN
               : std::stod(json.substr(place + name.size() + 3));
}

} // namespace ns3::reelcache::test

#define REELCACHE_TEST(Behaviour)                                                                            \
    class Behaviour : public TestCase                                                                        \
    {                                                                                                        \
      public:                                                                                                \
        Behaviour() : TestCase(#Behaviour)                                                                   \
        {                                                                                                    \
        }                                                                                                    \
        void DoRun() override;                                                                               \
    };                                                                                                       \
    const bool g_added##Behaviour = Suite::Add(new Behaviour);                                               \
    void Behaviour::DoRun()

/// ns-3's own macros evaluate their arguments again when they fail, so these must have no effects.
#define EXPECT_EQ(actual, expected) NS_TEST_EXPECT_MSG_EQ((actual), (expected), "")
#define EXPECT_TRUE(condition) NS_TEST_EXPECT_MSG_EQ(bool(condition), true, "")

#endif
