// A Node addon that makes Wine's Direct3D 12 device enough for Dawn to compile shaders on.
#define COBJMACROS
#define INITGUID
#include <d3d12.h>
#include <stdio.h>
#include <windows.h>

static ID3D12DeviceVtbl original;

// Dawn shares a fence as it starts, which Wine cannot do. Nothing waits on it.
static HRESULT WINAPI createSharedHandle(ID3D12Device *device, ID3D12DeviceChild *object,
                                         const SECURITY_ATTRIBUTES *attributes, DWORD access,
                                         const WCHAR *name, HANDLE *handle) {
  *handle = CreateEventA(NULL, FALSE, FALSE, NULL);
  return S_OK;
}

// Dawn gets here only with a shader that has compiled. The rest would be a driver's work.
static HRESULT WINAPI createPipeline(ID3D12Device *device, const D3D12_COMPUTE_PIPELINE_STATE_DESC *description,
                                     REFIID id, void **pipeline) {
  return E_NOTIMPL;
}

// Dawn uses DXC only from shader model 6.
static HRESULT WINAPI checkFeature(ID3D12Device *device, D3D12_FEATURE feature, void *data, UINT size) {
  if (feature != D3D12_FEATURE_SHADER_MODEL) return original.CheckFeatureSupport(device, feature, data, size);
  *(int *)data = strcmp(getenv("COMPILER"), "dxc") == 0 ? 0x60 : 0x51;
  return S_OK;
}

__declspec(dllexport) void *napi_register_module_v1(void *env, void *exports) {
  ID3D12Device *device;
  if (FAILED(D3D12CreateDevice(NULL, D3D_FEATURE_LEVEL_11_0, &IID_ID3D12Device, (void **)&device))) {
    fputs("Wine has no Direct3D 12 device. It needs a display and a Vulkan driver.\n", stderr);
    exit(1);
  }
  // All devices share this table of methods.
  ID3D12DeviceVtbl *methods = (ID3D12DeviceVtbl *)device->lpVtbl;
  DWORD protection;
  original = *methods;
  VirtualProtect(methods, sizeof *methods, PAGE_READWRITE, &protection);
  methods->CreateSharedHandle = createSharedHandle;
  methods->CreateComputePipelineState = createPipeline;
  methods->CheckFeatureSupport = checkFeature;
  return exports;
}
