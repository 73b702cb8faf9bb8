import { NestFactory } from '@nestjs/core';
import { GracefulShutdown, installNest } from 'plinthkit/server';
import { AppModule } from './app.module';
import { settings } from './clients';

async function main() {
  const app = await NestFactory.create(AppModule);
  installNest(app);
  // In place of app.enableShutdownHooks(), which closes providers before requests have finished.
  new GracefulShutdown().add('app', app);
  await app.listen(settings.PORT, '127.0.0.1');
  console.log(`Listening on ${await app.getUrl()}`);
}

void main();
