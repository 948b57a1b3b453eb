// SPDX-License-Identifier: Apache-2.0
#include "loader/bpffs.h"

#include <linux/magic.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "common/error.h"

namespace srv6::loader {
namespace {

constexpr const char* our_mount_marker = "mounted-by-srv6ctl";
constexpr const char* transient_marker = "in-a-private-mount-namespace";

// In a container, process 1 is not the host's. The host's PID namespace has a fixed inode.
bool in_container() {
    constexpr ino_t initial_pid_namespace = 0xeffffffc;
    struct stat pid_namespace{};
    return stat("/proc/self/ns/pid", &pid_namespace) == 0 && pid_namespace.st_ino != initial_pid_namespace;
}

pid_t parent_of(pid_t process) {
    const auto status = read_file("/proc/" + std::to_string(process) + "/status").value_or("");
    constexpr std::string_view heading = "\nPPid:";
    const auto field = status.find(heading);
    return field == std::string::npos ? 0 : std::stoi(status.substr(field + heading.size()));
}

// Whether an ancestor is in another mount namespace, as under `ip netns exec` or in a hardened unit.
bool in_private_mount_namespace() {
    std::error_code error;
    const auto ours = std::filesystem::read_symlink("/proc/self/ns/mnt", error);
    for (pid_t process = getppid(); process > 0 && !error; process = parent_of(process)) {
        const auto theirs =
            std::filesystem::read_symlink("/proc/" + std::to_string(process) + "/ns/mnt", error);
        if (!error && theirs != ours)
            return true;
    }
    return false;
}

} // namespace

bool is_bpffs(const Path& folder) {
    struct statfs filesystem{};
    return statfs(folder.c_str(), &filesystem) == 0 && filesystem.f_type == BPF_FS_MAGIC;
}

void ensure_bpffs(const Path& folder) {
    make_directories(folder);
    if (is_bpffs(folder))
        return;
    checked(mount("bpf", folder.c_str(), "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700"),
            "mount a bpffs on", folder.native());
    make_directories(folder / our_mount_marker);
    if (in_container() || in_private_mount_namespace())
        make_directories(folder / transient_marker);
}

void release_bpffs(const Path& folder) {
    if (!path_exists(folder / our_mount_marker))
        return;
    checked(umount2(folder.c_str(), MNT_DETACH), "unmount", folder.native());
    rmdir(folder.c_str());
}

bool bpffs_is_transient(const Path& folder) {
    return path_exists(folder / transient_marker);
}

} // namespace srv6::loader
