; The Windows installer. It installs for the present user, so it needs no administrator.
; Silent: setup.exe /S [/D=C:\folder]. build.py passes VERSION, SOURCE, ICON and OUTPUT.
; The installer is a 32-bit program, the only kind that NSIS makes on Windows. Under Wine, TARGET is amd64-unicode.
!define /ifndef TARGET x86-unicode
Target ${TARGET}
!include MUI2.nsh
!include LogicLib.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\IonoDesk"
!define WINDOWED "$INSTDIR\ionodesk-window.exe"
!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "${WINDOWED}"

Name "IonoDesk ${VERSION}"
OutFile "${OUTPUT}"
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma
InstallDir "$LOCALAPPDATA\Programs\IonoDesk"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" InstallLocation

!insertmacro MUI_PAGE_LICENSE "${SOURCE}\LICENSE.txt"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Windows cannot replace a running program, and half of one version with half of another must never be left.
!macro REFUSE_IF_RUNNING PROGRAM
  ${Do}
    ${IfNot} ${FileExists} "${PROGRAM}"
      ${Break}
    ${EndIf}
    ClearErrors
    FileOpen $0 "${PROGRAM}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${IfNot} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "IonoDesk is running. Close it, then try again." /SD IDCANCEL IDRETRY`
      SetErrorLevel 2
      Abort
    ${EndIf}
  ${Loop}
!macroend

Section
  !insertmacro REFUSE_IF_RUNNING "${WINDOWED}"
  !insertmacro REFUSE_IF_RUNNING "$INSTDIR\ionodesk.exe"
  ; An older version's libraries must not mix with these.
  IfFileExists "${WINDOWED}" 0 +2
    RMDir /r "$INSTDIR\_internal"
  SetOutPath "$INSTDIR"
  File /r "${SOURCE}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  CreateShortcut "$SMPROGRAMS\IonoDesk.lnk" "${WINDOWED}"

  WriteRegStr HKCU "Software\Classes\.ionodesk" "" "IonoDesk.Study"
  WriteRegStr HKCU "Software\Classes\IonoDesk.Study" "" "IonoDesk study"
  WriteRegStr HKCU "Software\Classes\IonoDesk.Study\DefaultIcon" "" "${WINDOWED},0"
  WriteRegStr HKCU "Software\Classes\IonoDesk.Study\shell\open\command" "" '"${WINDOWED}" open "%1"'

  WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayName "IonoDesk"
  WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayIcon "${WINDOWED}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${UNINSTALL_KEY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" NoModify 1
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" NoRepair 1
SectionEnd

Section Uninstall
  !insertmacro REFUSE_IF_RUNNING "${WINDOWED}"
  !insertmacro REFUSE_IF_RUNNING "$INSTDIR\ionodesk.exe"
  ; Only what was installed goes: the user may have saved studies in this folder.
  RMDir /r "$INSTDIR\_internal"
  Delete "${WINDOWED}"
  Delete "$INSTDIR\ionodesk.exe"
  Delete "$INSTDIR\LICENSE.txt"
  Delete "$INSTDIR\THIRD-PARTY-NOTICES.txt"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\IonoDesk.lnk"
  DeleteRegKey HKCU "Software\Classes\.ionodesk"
  DeleteRegKey HKCU "Software\Classes\IonoDesk.Study"
  DeleteRegKey HKCU "${UNINSTALL_KEY}"
SectionEnd
