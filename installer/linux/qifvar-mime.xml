<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-qif-model+xml">
    <comment>QIF model</comment>
    <sub-class-of type="application/xml"/>
    <!-- Quicken's files have the same ending, so the content decides. -->
    <glob pattern="*.qif"/>
    <magic priority="80"><match type="string" offset="0:2048" value="QIFDocument"/></magic>
  </mime-type>
  <mime-type type="model/step">
    <comment>STEP model</comment>
    <glob pattern="*.step"/>
    <glob pattern="*.stp"/>
  </mime-type>
</mime-info>
