<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-forkjoin-studio">
    <comment>ForkJoin Studio project</comment>
    <sub-class-of type="application/json"/>
    <icon name="forkjoin-studio"/>
    <glob pattern="*.fjs"/>
  </mime-type>
</mime-info>
