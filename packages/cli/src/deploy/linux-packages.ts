import { cpSync, mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { mistake } from '../command';
import { runProgram } from '../project/programs';
import type { Project } from '../project/project';
import { systemdUnit } from '../templates/services';
import { stage, writeDefaultConfig } from './stage';

const ARCHITECTURES: Partial<Record<string, { deb: string; rpm: string }>> = {
  x64: { deb: 'amd64', rpm: 'x86_64' },
  arm64: { deb: 'arm64', rpm: 'aarch64' },
};

/** A line of a control file, whatever package.json holds. */
const oneLine = (text: string): string => text.replace(/[\s\p{Cc}]+/gu, ' ').trim();
const ifSystemd = (commands: string): string => `if [ -d /run/systemd/system ]; then ${commands}; fi`;

function write(path: string, text: string, mode = 0o644): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
}

/** An application as the files of a system package, in a scratch folder. */
export class LinuxPackage {
  private readonly root: string;
  private readonly name: string;
  private readonly version: string;
  private readonly summary: string;
  private readonly architecture: { deb: string; rpm: string };
  private readonly paths: { application: string; config: string; unit: string };
  /** An upgrade restarts a service that runs. A first install starts nothing, since it is not configured yet. */
  private readonly afterInstall: string;
  private readonly beforeRemoval: string;

  constructor(
    private readonly project: Project,
    private readonly scratch: string,
  ) {
    const { name, manifest } = project;
    const { version = '0.0.0', description = `${name}, a ProSA application` } = manifest;
    if (!/^\d[\w.+-]*$/.test(version)) mistake('"version" of package.json must be like 1.2.3.');
    const architecture = process.platform === 'linux' ? ARCHITECTURES[process.arch] : undefined;
    // It holds the native modules of the machine that builds it.
    this.architecture = architecture ?? mistake('Packages are built on Linux, for x64 or arm64.');
    this.root = join(scratch, 'root');
    this.name = name;
    // In both systems, ~ sorts a pre-release before its release.
    this.version = version.replace('-', '~').replace(/[-_]/g, '.');
    this.summary = oneLine(description) || name;
    this.paths = {
      application: `/usr/lib/${name}`,
      config: `/etc/${name}/config.yaml`,
      unit: `/usr/lib/systemd/system/${name}.service`,
    };
    this.afterInstall = ifSystemd(`systemctl daemon-reload; systemctl try-restart ${name}.service || true`);
    this.beforeRemoval = ifSystemd(`systemctl disable --now ${name}.service || true`);
  }

  fill(): this {
    const { root, name } = this;
    const { application, config, unit } = this.paths;
    stage(this.project, join(root, application));
    writeDefaultConfig(join(root, application), join(root, config));
    write(join(root, unit), systemdUnit({ name, node: '/usr/bin/node', application, config, system: true }));
    // Whatever the umask: the service runs as a user of its own.
    runProgram('chmod', ['-R', 'u=rwX,go=rX', root], '.', 'coreutils');
    return this;
  }

  /** Gives the file's name, in the working folder. */
  deb(): string {
    const { root, name, version, architecture } = this;
    const { author } = this.project.manifest;
    const maintainer =
      typeof author === 'object' ? `${author.name ?? name} <${author.email ?? 'root@localhost'}>` : (author ?? '');
    const control = join(root, 'DEBIAN');
    const fields = [
      `Package: ${name}`,
      `Version: ${version}`,
      `Architecture: ${architecture.deb}`,
      `Maintainer: ${oneLine(maintainer) || `${name} <root@localhost>`}`,
    ];
    write(
      join(control, 'control'),
      [
        ...fields,
        'Depends: nodejs (>= 20)',
        'Section: net',
        'Priority: optional',
        `Description: ${this.summary}`,
        '',
      ].join('\n'),
    );
    write(join(control, 'conffiles'), `${this.paths.config}\n`);
    write(join(control, 'postinst'), `#!/bin/sh\n${this.afterInstall}\n`, 0o755);
    write(join(control, 'prerm'), `#!/bin/sh\nif [ "$1" = remove ]; then ${this.beforeRemoval}; fi\n`, 0o755);
    runProgram('chmod', ['-R', 'u=rwX,go=rX', control], '.', 'coreutils');
    const file = `${name}_${version}_${architecture.deb}.deb`;
    runProgram('dpkg-deb', ['--root-owner-group', '-Zgzip', '-z1', '--build', root, file], '.', 'dpkg');
    renameSync(control, join(this.scratch, 'DEBIAN'));
    return file;
  }

  rpm(): string {
    const { scratch, name, architecture } = this;
    const { application, config, unit } = this.paths;
    const plain = (text: string): string => oneLine(text).replaceAll('%', '%%');
    write(
      join(scratch, 'package.spec'),
      `%global __os_install_post %{nil}
%global _build_id_links none
%global _binary_payload w1.gzdio
Name: ${name}
Version: ${this.version}
Release: 1
Summary: ${plain(this.summary)}
License: ${plain(this.project.manifest.license ?? '') || 'Proprietary'}
Requires: /usr/bin/node
AutoReqProv: no

%description
 ${plain(this.summary)}

%post
${this.afterInstall}

%preun
if [ "$1" = 0 ]; then ${this.beforeRemoval}; fi

%files
%defattr(-,root,root,-)
${application}
%dir ${dirname(config)}
%config(noreplace) ${config}
${unit}
`,
    );
    const out = join(scratch, 'out');
    const defines = [`_topdir ${scratch}`, `_rpmdir ${out}`, `_dbpath ${join(scratch, 'db')}`].flatMap((each) => [
      '--define',
      each,
    ]);
    runProgram(
      'rpmbuild',
      ['-bb', '--quiet', '--buildroot', this.root, '--target', architecture.rpm, ...defines, 'package.spec'],
      scratch,
      'rpm, or rpm-build',
    );
    const [file = ''] = readdirSync(join(out, architecture.rpm));
    cpSync(join(out, architecture.rpm, file), file);
    return file;
  }
}
