import { fstatSync, rmSync } from 'node:fs';
import { KitError } from '../../core/errors.js';
import { now } from '../../core/waiting.js';
import { SyncWriter } from '../sync-writer.js';
import { close, endsMidLine, type OpenFile, openFile, sizeAt } from './open-file.js';
import { rotate } from './rotation.js';
import type { FileSettings } from './settings.js';

const DAY = 86_400_000;
const ROTATION_RETRY = 1000;
/** A file's time lags the clock a little, so one begun at midnight can look like yesterday's. */
const CLOCK_LAG = 1000;

type Step = 'opened' | 'rotated' | 'written';
type ReportProblem = (fields: object, message: string) => void;

/**
 * Appends lines to a file synchronously, and rotates it. It looks at the path before each line,
 * which is how it follows other processes and logrotate without a signal. Only opening throws.
 */
export class LogFile {
  readonly #settings: FileSettings;
  readonly #report: ReportProblem;
  readonly #writer: SyncWriter;
  readonly #failing = new Set<Step>();
  #file: OpenFile;
  /** The day of the file's last line, counted from 1970. */
  #day: number;
  #noRotationBefore = 0;

  constructor(settings: FileSettings, report: ReportProblem) {
    this.#settings = settings;
    this.#report = report;
    try {
      this.#file = openFile(settings.path);
    } catch (cause) {
      const message = `The log file ${settings.path} cannot be opened (${(cause as NodeJS.ErrnoException).code})`;
      throw new KitError('LOG_FILE_UNAVAILABLE', message, { cause });
    }
    this.#day = lastDayOf(this.#file);
    this.#writer = new SyncWriter(this.#file.descriptor);
    if (endsMidLine(settings.path, this.#file)) this.#writer.write('\n');
  }

  /** False if the line is not in the file. */
  write(line: string): boolean {
    let size = this.#follow();
    if (size !== undefined && this.#isDue(size, line)) {
      this.#rotate();
      size = this.#follow();
    }
    if (size === undefined && this.#isDeleted()) {
      this.#writer.drop();
      return false;
    }
    const written = this.#writer.write(line);
    if (written) this.#failing.delete('written');
    else this.#fail('written', this.#writer.lastError);
    return written;
  }

  close(): void {
    close(this.#file.descriptor);
  }

  /** Moves on to the file now at the path, and gives its size. Failing that, the old one stays. */
  #follow(): number | undefined {
    try {
      const size = sizeAt(this.#settings.path, this.#file) ?? this.#reopen();
      this.#failing.delete('opened');
      return size;
    } catch (error) {
      this.#fail('opened', error);
      return undefined;
    }
  }

  #reopen(): number {
    const file = openFile(this.#settings.path, Number(this.#file.stats.mode) & 0o777);
    this.close();
    this.#file = file;
    this.#day = lastDayOf(file);
    this.#writer.descriptor = file.descriptor;
    return Number(file.stats.size);
  }

  #isDue(size: number, line: string): boolean {
    const { maxSize, daily } = this.#settings;
    const today = dayOf(Date.now());
    if (!daily || size === 0) this.#day = today;
    if (size === 0 || !this.#file.rotates) return false;
    const full = maxSize !== false && size + Buffer.byteLength(line) > maxSize;
    return (full || today !== this.#day) && now() >= this.#noRotationBefore;
  }

  #rotate(): void {
    const { path, keep } = this.#settings;
    let rotated: string[] | undefined;
    try {
      rotated = rotate(path, this.#file, new Date(this.#day * DAY).toISOString().slice(0, 10));
      this.#failing.delete('rotated');
    } catch (error) {
      this.#noRotationBefore = now() + ROTATION_RETRY;
      this.#fail('rotated', error);
    }
    for (const old of rotated?.slice(0, -keep) ?? []) {
      try {
        rmSync(old, { force: true });
      } catch (err) {
        this.#report({ path: old, err }, 'An old log file cannot be deleted');
      }
    }
  }

  #isDeleted(): boolean {
    try {
      return fstatSync(this.#file.descriptor).nlink === 0;
    } catch {
      return true;
    }
  }

  /** Reports a step's failure once, until that step has worked again. */
  #fail(step: Step, err: unknown): void {
    if (this.#failing.has(step)) return;
    this.#failing.add(step);
    this.#report({ path: this.#settings.path, err }, `The log file cannot be ${step}`);
  }
}

function dayOf(time: number): number {
  return Math.floor(time / DAY);
}

function lastDayOf({ stats }: OpenFile): number {
  const [time, modified] = [Date.now(), Number(stats.mtimeMs)];
  return dayOf(stats.size === 0n || time - modified < CLOCK_LAG ? time : modified);
}
