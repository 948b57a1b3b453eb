// SPDX-License-Identifier: Apache-2.0
// The steps of a commit. Each kind of change does them at a cost that follows its own size.
#pragma once

#include <functional>
#include <memory>

#include "agent/runtime/config.h"
#include "agent/runtime/installer.h"
#include "yang/edit.h"

namespace srv6::runtime {

// InForce::commit() takes the steps in this order. A step that returns false has changed nothing for
// packets, and says that only a WholeChange can do this.
class Change {
public:
    virtual ~Change() = default;

    // Of the config after the change.
    virtual const store::Header& header() const = 0;
    // Writes that config beside the stored one.
    virtual bool stage(const store::Store& store) = 0;
    // Switches packets over to it.
    virtual bool install(Installer& installer) = 0;
    // Turns the config that was in force into it.
    virtual void adopt(Config& config) = 0;
};

// Replaces the config with another.
class WholeChange : public Change {
public:
    // Throws yang::InvalidConfig.
    WholeChange(yang::Document document, const store::Stored& before, const ChangeOptions& options,
                Installer::Obstacles obstacles = Installer::Obstacles::refuse);

    Config& next() { return next_; }
    size_t stored_size() const { return text_.size(); }

    const store::Header& header() const override { return next_.header; }
    bool stage(const store::Store& store) override;
    bool install(Installer& installer) override;
    void adopt(Config& config) override;

private:
    Config next_;
    std::string text_;
    Installer::Obstacles obstacles_;
};

// Makes the next config from the current one, while no one else can change that.
using Editor = std::function<yang::Document(const store::Stored& current)>;

// For an editor that only applies `edit`: a change that passes over no other static SID. Null unless the edit
// is valid, and stays within one SID that shares nothing with the rest of the config.
std::unique_ptr<Change> change_of_one_sid(const Config& config, const Editor& editor, const yang::Edit& edit,
                                          const std::string& origin);

} // namespace srv6::runtime
