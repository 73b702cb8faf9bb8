import { Warnings } from '../log/warnings.js';

export const warnings = new Warnings('plinthkit.flow');
